apiVersion: 1
providers:
  - name: dispatchd
    type: file
    options:
      path: /etc/grafana/dashboards
