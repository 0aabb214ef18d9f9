# Prometheus rules for atmostd. Set `metrics_port` in atmostd.toml, scrape it as the job "atmost",
# and list this file under `rule_files`.
groups:
  - name: atmost
    rules:
      - alert: AtmostJobsInDoubt
        # A doubt is not settled by going out of sight, as when the daemon is down.
        expr: >-
          (atmost_jobs{state="in-doubt"} > 0
           unless on (instance, batch)
             atmost_jobs{state="in-doubt"} <= on (instance, batch) atmost_batch_due_repeats)
          or (last_over_time(atmost_jobs{state="in-doubt"}[1d]) > 0
              unless on (instance, batch) atmost_jobs)
        labels:
          severity: page
        annotations:
          summary: "{{ $value }} jobs of {{ $labels.batch }} may or may not have run"
          description: >-
            They will not start again by themselves. List them with
            `atmost jobs {{ $labels.batch }} --state in-doubt`, then ask the other side with
            `atmost reconcile`, or check by hand before you resolve or retry them.

      - alert: AtmostBatchDamaged
        expr: atmost_batch_damaged == 1
        labels:
          severity: page
        annotations:
          summary: "A file of {{ $labels.batch }} is damaged; run `atmost verify`"

      - alert: AtmostBatchWithoutWorkers
        expr: >-
          atmost_jobs{state="pending"} > 0
          and on (instance, batch) atmost_batch_workers == 0
          and on (instance, batch) atmost_batch_paused == 0
          unless on (instance, batch) (atmost_batch_halted_because or atmost_batch_waiting)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.batch }} has jobs to start, and no worker serves queue {{ $labels.queue }}"

      - alert: AtmostBatchHalted
        expr: atmost_batch_halted_because == 1
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.batch }} has halted: {{ $labels.because }}"
          description: "`atmost wait {{ $labels.batch }}` shows the cause, and what to do next."

      - alert: AtmostBatchWaiting
        expr: atmost_batch_waiting == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.batch }} is backing off: {{ $labels.because }}"

      - alert: AtmostSpoolFileNotTaken
        expr: atmost_spool_files{state!="taken"} > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} job files are {{ $labels.state }}; `atmost status` says why"

      - alert: AtmostDatabaseAway
        expr: atmost_database_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "atmostd cannot reach its database; this host starts no shared job"

      - alert: AtmostDatabaseUnconfirmed
        expr: atmost_batch_awaits_witnesses == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The database may have gone back in time, so {{ $labels.batch }} waits; `atmost status` says for what"

      - alert: AtmostDaemonDown
        expr: up{job="atmost"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "atmostd is down or cannot read its catalog; workers go on, but nothing new is taken"
