# What the process tests run as jobs and workers. They stand where a user's programs would.
add_executable(call_worker call_worker.cc)
target_link_libraries(call_worker PRIVATE atmost::atmost)
add_executable(echo_handler echo_handler.cc)
add_executable(tally_command tally_command.cc)
add_executable(embedded_worker embedded_worker.cc)
target_link_libraries(embedded_worker PRIVATE atmost::atmost)
