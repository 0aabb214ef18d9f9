# run.sh links this with libFuzzer. Compiling it in every build keeps it in step with the code.
add_library(fuzz_targets OBJECT targets.cc)
target_link_libraries(fuzz_targets PRIVATE atmost_config)
target_compile_options(fuzz_targets PRIVATE -O0)
