apiVersion: 1
providers:
  - name: Foreride
    type: file
    options:
      path: /etc/grafana/dashboards
