atmost_test(unit_tests . atmost_coordinator)
