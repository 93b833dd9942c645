global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: dispatchd
    static_configs:
      # One entry for each fleet. The alerts and the dashboard group by this label.
      - targets: ["daemon-a:9464", "daemon-b:9464"]
        labels: {fleet: main}
