# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: DispatchdNoCommitment
    interval: 1m
    input_series:
      - series: 'dispatchd_committed_until_timestamp_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 3600x90
      - series: 'dispatchd_committed_until_timestamp_seconds{job="dispatchd", fleet="main", instance="b"}'
        values: 0x90
    alert_rule_test:
      - {alertname: DispatchdNoCommitment, eval_time: 59m, exp_alerts: []}
      - alertname: DispatchdNoCommitment
        eval_time: 63m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "The running interval has no commitment."}
  - name: DispatchdNoCommitment, by the daemon's own clock
    interval: 1m
    input_series:
      - series: 'dispatchd_running_interval_committed{job="dispatchd", fleet="main", instance="a"}'
        values: 1x10 0x10
    alert_rule_test:
      - {alertname: DispatchdNoCommitment, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdNoCommitment
        eval_time: 14m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "The running interval has no commitment."}
  - name: DispatchdCommitmentOverdue
    interval: 1m
    input_series:
      - series: 'dispatchd_commitment_overdue_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 0x10 60+60x10
      - series: 'dispatchd_commitment_overdue_seconds{job="dispatchd", fleet="main", instance="b"}'
        values: 600+60x21
    alert_rule_test:
      - {alertname: DispatchdCommitmentOverdue, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdCommitmentOverdue
        eval_time: 13m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "A commitment is overdue."}
  - name: DispatchdDatabaseDown
    interval: 1m
    input_series:
      - series: 'dispatchd_database_up{job="dispatchd", fleet="main", instance="a"}'
        values: 1x10 0x10
      - series: 'dispatchd_database_up{job="dispatchd", fleet="main", instance="b"}'
        values: 1x21
    alert_rule_test:
      - {alertname: DispatchdDatabaseDown, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdDatabaseDown
        eval_time: 14m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "A daemon cannot read or write its database."}
  - name: DispatchdAbsent
    interval: 1m
    input_series:
      - series: 'up{job="dispatchd", fleet="main", instance="a"}'
        values: 1x10 0x50
      - series: 'up{job="dispatchd", fleet="main", instance="b"}'
        values: 1x30 0x30
    alert_rule_test:
      - {alertname: DispatchdAbsent, eval_time: 20m, exp_alerts: []}
      - alertname: DispatchdAbsent
        eval_time: 35m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "No daemon answers Prometheus."}
  - name: DispatchdNoLeader
    interval: 1m
    input_series:
      - series: 'dispatchd_leader{job="dispatchd", fleet="main", instance="a"}'
        values: 1x10 0x50
      - series: 'dispatchd_leader{job="dispatchd", fleet="main", instance="b"}'
        values: 0x10 1x20 0x30
    alert_rule_test:
      - {alertname: DispatchdNoLeader, eval_time: 5m, exp_alerts: []}
      - {alertname: DispatchdNoLeader, eval_time: 20m, exp_alerts: []}
      - alertname: DispatchdNoLeader
        eval_time: 35m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "No daemon holds the lease."}
  - name: DispatchdShortfall
    interval: 1m
    input_series:
      - series: 'dispatchd_planned_shortfall_megawatts{job="dispatchd", fleet="main", instance="a"}'
        values: 0x10 50x10
    alert_rule_test:
      - {alertname: DispatchdShortfall, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdShortfall
        eval_time: 14m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "The schedule leaves demand unserved."}
  - name: DispatchdStaleForecast
    interval: 1m
    input_series:
      - series: 'dispatchd_forecast_coverage_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 86400x20 3600x20 86400x60
      - series: 'dispatchd_forecast_age_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 600x60 100000x40
    alert_rule_test:
      - {alertname: DispatchdStaleForecast, eval_time: 19m, exp_alerts: []}
      - {alertname: DispatchdStaleForecast, eval_time: 55m, exp_alerts: []}
      - alertname: DispatchdStaleForecast
        eval_time: 35m
        exp_alerts:
          - exp_labels: {fleet: main, severity: warning}
            exp_annotations: {summary: "The forecast is about to run out, or is over a day old."}
      - alertname: DispatchdStaleForecast
        eval_time: 80m
        exp_alerts:
          - exp_labels: {fleet: main, severity: warning}
            exp_annotations: {summary: "The forecast is about to run out, or is over a day old."}
  - name: DispatchdSlowSolve
    interval: 1m
    input_series:
      - series: 'dispatchd_last_solve_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 10.1x10 14x10
      - series: 'dispatchd_solve_time_limit_seconds{job="dispatchd", fleet="main", instance="a"}'
        values: 10x21
    alert_rule_test:
      - {alertname: DispatchdSlowSolve, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdSlowSolve
        eval_time: 15m
        exp_alerts:
          - exp_labels: {fleet: main, severity: warning}
            exp_annotations: {summary: "The latest solve ran well past its time limit."}
  - name: DispatchdRepeatedFallback
    interval: 1m
    input_series:
      - series: 'dispatchd_fallbacks_total{job="dispatchd", fleet="main", instance="a", kind="guide"}'
        values: 7x60 8x60 9x120
      - series: 'dispatchd_fallbacks_total{job="dispatchd", fleet="main", instance="b", kind="guide"}'
        values: 7x60 8x60 9x120
      - series: 'dispatchd_fallbacks_total{job="dispatchd", fleet="main", instance="a", kind="previous_plan"}'
        values: 0x180 1x60
    alert_rule_test:
      - {alertname: DispatchdRepeatedFallback, eval_time: 170m, exp_alerts: []}
      - alertname: DispatchdRepeatedFallback
        eval_time: 190m
        exp_alerts:
          - exp_labels: {fleet: main, severity: warning}
            exp_annotations: {summary: "Three or more runs in six hours published a fallback."}
  - name: DispatchdFailedStart
    interval: 1m
    input_series:
      - series: 'dispatchd_failed_starts_total{job="dispatchd", fleet="main", instance="a"}'
        values: 4x30 5x120
    alert_rule_test:
      - {alertname: DispatchdFailedStart, eval_time: 29m, exp_alerts: []}
      - alertname: DispatchdFailedStart
        eval_time: 33m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "A unit that was committed on did not start."}
      - {alertname: DispatchdFailedStart, eval_time: 100m, exp_alerts: []}
  - name: DispatchdStalePrice
    interval: 1m
    input_series:
      - series: 'dispatchd_price_repeated{job="dispatchd", fleet="main", instance="a", name="spot"}'
        values: 0x20 1x20 0x60
      - series: 'dispatchd_price_held_seconds{job="dispatchd", fleet="main", instance="a", name="diesel"}'
        values: 90000+60x100
    alert_rule_test:
      - {alertname: DispatchdStalePrice, eval_time: 25m, exp_alerts: []}
      - alertname: DispatchdStalePrice
        eval_time: 35m
        exp_alerts:
          - exp_labels: {fleet: main, name: spot, severity: warning}
            exp_annotations: {summary: "A price's rows have run out, or its last is over a day old."}
      - alertname: DispatchdStalePrice
        eval_time: 75m
        exp_alerts:
          - exp_labels: {fleet: main, name: diesel, severity: warning}
            exp_annotations: {summary: "A price's rows have run out, or its last is over a day old."}
  - name: DispatchdOverload
    interval: 1m
    input_series:
      - series: 'dispatchd_planned_overload_megawatts{job="dispatchd", fleet="main", instance="a"}'
        values: 0x10 4x10
    alert_rule_test:
      - {alertname: DispatchdOverload, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdOverload
        eval_time: 15m
        exp_alerts:
          - exp_labels: {fleet: main, severity: critical}
            exp_annotations: {summary: "The schedule overloads a line."}
  - name: DispatchdInsecure
    interval: 1m
    input_series:
      - series: 'dispatchd_violations{job="dispatchd", fleet="main", instance="a", kind="reserve"}'
        values: 3x21
      - series: 'dispatchd_violations{job="dispatchd", fleet="main", instance="a", kind="contingency"}'
        values: 0x10 2x10
    alert_rule_test:
      - {alertname: DispatchdInsecure, eval_time: 9m, exp_alerts: []}
      - alertname: DispatchdInsecure
        eval_time: 15m
        exp_alerts:
          - exp_labels: {fleet: main, severity: warning}
            exp_annotations: {summary: "The loss of one line would overload another."}
