apiVersion: 1

providers:
  - name: Volt
    type: file
    options:
      path: /etc/grafana/dashboards
