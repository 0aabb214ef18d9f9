atmost_test(config_test . atmost_config)
set_target_properties(config_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# Optimising RapidCheck's templates takes longer than running them slowly.
target_compile_options(config_test PRIVATE -O0)
