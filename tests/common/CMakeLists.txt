atmost_test(common_test ".;os;record" atmost_common)
