atmost_test(damage_test . atmost_coordinator)
set_target_properties(damage_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# The sweeps spend their time in the product's code.
target_compile_options(damage_test PRIVATE -O0)
