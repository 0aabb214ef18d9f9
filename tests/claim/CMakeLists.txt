atmost_test(claim_test . atmost_common)
