atmost_test(daemon_test ".;catalog;batch;intake" atmost_coordinator)
