atmost_test(hosts_test . atmost_hosts)
