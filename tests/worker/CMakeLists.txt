atmost_test(worker_test . atmost_worker)
