# For `promtool test rules`, which test_isolation.py runs.
rule_files:
  - ../../config/examples/alerts.yml
tests:
  - name: doubts alert until they are settled, also while their batch cannot be seen
    interval: 1m
    input_series:
      - series: atmost_jobs{instance="i",batch="damaged",queue="q",state="in-doubt"}
        values: 2x4 stale
      - series: atmost_jobs{instance="i",batch="settled",queue="q",state="in-doubt"}
        values: 1x4 0 stale
      - series: atmost_jobs{instance="i",batch="moved",queue="old",state="in-doubt"}
        values: 1x4 stale
      - series: atmost_jobs{instance="i",batch="moved",queue="new",state="in-doubt"}
        values: _x5 0x30
      - series: atmost_batch_damaged{instance="i",batch="damaged"}
        values: _x5 1x30
      - series: atmost_batch_damaged{instance="i",batch="moved",queue="new"}
        values: 0x35
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="AtmostJobsInDoubt"}', value: 3}
      - expr: count by (alertname, batch) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="AtmostJobsInDoubt", batch="damaged"}', value: 1}
          - {labels: '{alertname="AtmostBatchDamaged", batch="damaged"}', value: 1}

  - name: lasting trouble warns, and a paused or served batch does not
    interval: 1m
    input_series:
      - {series: 'atmost_jobs{instance="i",batch="alone",state="pending"}', values: 5x30}
      - {series: 'atmost_batch_workers{instance="i",batch="alone"}', values: 0x30}
      - {series: 'atmost_batch_paused{instance="i",batch="alone"}', values: 0x30}
      - {series: 'atmost_jobs{instance="i",batch="paused",state="pending"}', values: 5x30}
      - {series: 'atmost_batch_workers{instance="i",batch="paused"}', values: 0x30}
      - {series: 'atmost_batch_paused{instance="i",batch="paused"}', values: 1x30}
      - {series: 'atmost_jobs{instance="i",batch="served",state="pending"}', values: 5x30}
      - {series: 'atmost_batch_workers{instance="i",batch="served"}', values: 2x30}
      - {series: 'atmost_batch_paused{instance="i",batch="served"}', values: 0x30}
      - {series: 'atmost_spool_files{instance="i",state="held"}', values: 1x30}
      - {series: 'atmost_spool_files{instance="i",state="taken"}', values: 9x30}
      - {series: 'up{job="atmost",instance="down"}', values: 0x30}
      - {series: 'up{job="atmost",instance="i"}', values: 1x30}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: count by (alertname, batch) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="AtmostBatchWithoutWorkers", batch="alone"}', value: 1}
          - {labels: '{alertname="AtmostSpoolFileNotTaken"}', value: 1}
          - {labels: '{alertname="AtmostDaemonDown"}', value: 1}

  - name: a halt or a long wait says why, and a doubt that will settle itself calls nobody
    interval: 1m
    input_series:
      - {series: 'atmost_batch_halted_because{instance="i",batch="a",because="halt_streak"}', values: 1x30}
      - {series: 'atmost_batch_waiting{instance="i",batch="b",because="later"}', values: 1x30}
      - {series: 'atmost_jobs{instance="i",batch="b",state="pending"}', values: 5x30}
      - {series: 'atmost_batch_workers{instance="i",batch="b"}', values: 0x30}
      - {series: 'atmost_batch_paused{instance="i",batch="b"}', values: 0x30}
      - {series: 'atmost_jobs{instance="i",batch="b",state="in-doubt"}', values: 2x30}
      - {series: 'atmost_batch_due_repeats{instance="i",batch="b"}', values: 2x30}
    promql_expr_test:
      - expr: count by (alertname, because) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="AtmostBatchHalted", because="halt_streak"}', value: 1}
          - {labels: '{alertname="AtmostBatchWaiting", because="later"}', value: 1}
