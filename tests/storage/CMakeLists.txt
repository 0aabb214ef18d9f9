atmost_test(storage_test . atmost_coordinator atmost_worker)
target_sources(storage_test PRIVATE ${PROJECT_SOURCE_DIR}/worker/library/worker.cc)
# Small sources with the same large headers: together they compile in a third of the time.
set_target_properties(storage_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(storage_test PRIVATE -Og)

# For tests/process, to preload.
add_library(pretend_nfs MODULE shims/pretend_nfs.cc)
add_library(pretend_share MODULE shims/pretend_share.cc)

# Under sanitizers, only enough to pass through each recovery and error path.
if(ATMOST_SANITIZE)
  set_tests_properties(storage_test PROPERTIES ENVIRONMENT
                       "GTEST_FILTER=*WithCalls:*SecondThread*:*FromEveryCallOn:*NoSharedMemory*")
endif()
