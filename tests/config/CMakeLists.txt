atmost_test(config_test ".;text;keys;job;input" atmost_config)
# Optimising RapidCheck's templates takes longer than running them slowly.
target_compile_options(config_test PRIVATE -O0)
