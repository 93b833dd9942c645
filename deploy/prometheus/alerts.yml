# docs/monitoring.md says what to do on each alert.
groups:
  - name: dispatchd
    rules:
      - alert: DispatchdNoCommitment
        expr: >-
          max by (fleet) (dispatchd_committed_until_timestamp_seconds) < time()
          or max by (fleet) (dispatchd_running_interval_committed) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The running interval has no commitment.
      - alert: DispatchdCommitmentOverdue
        expr: >-
          min by (fleet) (dispatchd_commitment_overdue_seconds) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: A commitment is overdue.
      - alert: DispatchdDatabaseDown
        expr: >-
          min by (fleet) (dispatchd_database_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A daemon cannot read or write its database.
      - alert: DispatchdAbsent
        expr: >-
          max by (fleet) (up{job="dispatchd"}) == 0 or absent(up{job="dispatchd"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No daemon answers Prometheus.
      - alert: DispatchdNoLeader
        expr: >-
          max by (fleet) (dispatchd_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No daemon holds the lease.
      - alert: DispatchdShortfall
        expr: >-
          max by (fleet) (dispatchd_planned_shortfall_megawatts) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The schedule leaves demand unserved.
      - alert: DispatchdStaleForecast
        expr: >-
          max by (fleet) (dispatchd_forecast_coverage_seconds) < 2 * 3600
          or min by (fleet) (dispatchd_forecast_age_seconds) > 26 * 3600
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The forecast is about to run out, or is over a day old.
      - alert: DispatchdSlowSolve
        expr: >-
          max by (fleet) (dispatchd_last_solve_seconds - 1.1 * dispatchd_solve_time_limit_seconds) > 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The latest solve ran well past its time limit.
      - alert: DispatchdRepeatedFallback
        expr: >-
          max by (fleet) (sum without (kind) (increase(dispatchd_fallbacks_total[6h]))) > 2.5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Three or more runs in six hours published a fallback.
      - alert: DispatchdFailedStart
        expr: max by (fleet) (increase(dispatchd_failed_starts_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: A unit that was committed on did not start.
      - alert: DispatchdStalePrice
        expr: >-
          max by (fleet, name) (dispatchd_price_repeated) == 1
          or max by (fleet, name) (dispatchd_price_held_seconds) > 26 * 3600
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A price's rows have run out, or its last is over a day old.
      - alert: DispatchdOverload
        expr: >-
          max by (fleet) (dispatchd_planned_overload_megawatts) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The schedule overloads a line.
      - alert: DispatchdInsecure
        expr: >-
          max by (fleet) (dispatchd_violations{kind="contingency"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The loss of one line would overload another.
