global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yaml

scrape_configs:
  # The dashboards and alerts find workers by this job name.
  - job_name: foreride
    static_configs:
      - targets: ["worker-1:8000", "worker-2:8000"]
