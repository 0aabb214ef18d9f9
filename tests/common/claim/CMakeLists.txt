atmost_test(claim_test . atmost_common)
target_sources(claim_test PRIVATE ${PROJECT_SOURCE_DIR}/worker/library/algorithms.cc)

file(GLOB sources CONFIGURE_DEPENDS sim/*.cc)
add_executable(claim_sim ${sources})
target_link_libraries(claim_sim PRIVATE atmost_common)

# Sanitizers look for other faults than schedules do, and find them in far fewer.
if(ATMOST_SANITIZE)
  add_test(NAME claim_schedules COMMAND claim_sim schedules 5000)
else()
  add_test(NAME claim_schedules COMMAND claim_sim schedules 100000)
  add_test(NAME claim_search COMMAND claim_sim search)
  add_test(NAME claim_mutants COMMAND claim_sim mutants)
endif()

# check.sh builds the probes again, under ThreadSanitizer and for arm64.
add_executable(claim_threads probes/threads.cc)
target_link_libraries(claim_threads PRIVATE atmost_common)
add_test(NAME claim_threads COMMAND claim_threads)
