# Each alert is silent at first and fires later, and never for the healthy series beside it.
rule_files: [../../deploy/prometheus/alerts.yaml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'foreride_ready{job="foreride",instance="a"}', values: 1x4 0x15}
      - {series: 'foreride_ready{job="foreride",instance="b"}', values: 1x9 stale}
    alert_rule_test:
      - {alertname: ForerideNoWorkerReady, eval_time: 9m}
      - alertname: ForerideNoWorkerReady
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker is deciding calls.
              action: Check that Kafka is up, then read a worker's /readyz and log. Calls wait in Kafka meanwhile.

  - interval: 1m
    input_series:
      - {series: 'up{job="foreride",instance="a"}', values: 1x4 0x15}
      - {series: 'up{job="foreride",instance="b"}', values: 1x20}
      - {series: 'up{job="other",instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: ForerideWorkerDown, eval_time: 5m}
      - alertname: ForerideWorkerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a does not answer.
              action: Read the last lines of its log and start it again. The other workers have its partitions.

  - interval: 1m
    input_series:
      - {series: 'foreride_ready{job="foreride",instance="a"}', values: 0x20}
      - {series: 'foreride_ready{job="foreride",instance="b"}', values: 1 1 0 0 0 0 1x14}
    alert_rule_test:
      - {alertname: ForerideWorkerNotReady, eval_time: 4m}
      - alertname: ForerideWorkerNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a runs but is not ready.
              action: Its /readyz says what it waits for. Check its way to Kafka, and its log for a long recovery.

  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="foreride",instance="a"}', values: 1 1 2 2 3 3 4x10}
      - {series: 'process_start_time_seconds{job="foreride",instance="b"}', values: 1 1 2x14}
    alert_rule_test:
      - {alertname: ForerideWorkerRestarting, eval_time: 5m}
      - alertname: ForerideWorkerRestarting
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a keeps restarting.
              action: Read the last error in its log. If there is none, look for an out-of-memory kill.

  - interval: 1m
    input_series:
      - {series: 'foreride_recoveries_total{job="foreride",instance="a"}', values: 0+3x20}
      - {series: 'foreride_partitions{job="foreride",instance="a"}', values: 3x20}
      - {series: 'foreride_recoveries_total{job="foreride",instance="b"}', values: 3 3 9 12x17}
      - {series: 'foreride_partitions{job="foreride",instance="b"}', values: 3x20}
    alert_rule_test:
      - {alertname: ForerideRepeatedRecoveries, eval_time: 5m}
      - alertname: ForerideRepeatedRecoveries
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a keeps rebuilding its partitions.
              action: Look for a worker that comes and goes, a starved CPU or a broker that drops connections.

  - interval: 1m
    input_series:
      - {series: 'foreride_consumer_lag_records{job="foreride",instance="a"}', values: 4x20}
      - {series: 'foreride_inputs_total{job="foreride",instance="a"}', values: 0+9x5 45x15}
      - {series: 'foreride_consumer_lag_records{job="foreride",instance="b"}', values: 0x20}
      - {series: 'foreride_inputs_total{job="foreride",instance="b"}', values: 7x20}
    alert_rule_test:
      - {alertname: ForerideInputsStuck, eval_time: 5m}
      - alertname: ForerideInputsStuck
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: Worker a has inputs waiting and decides none.
              action: Restart it, which moves its partitions. If the next worker sticks too, look for an open transaction on the inputs.

  - interval: 1m
    input_series:
      - {series: 'foreride_consumer_lag_records{job="foreride",instance="a",partition="0"}', values: 2000x20}
      - {series: 'foreride_consumer_lag_records{job="foreride",instance="a",partition="1"}', values: 900x20}
    alert_rule_test:
      - {alertname: ForerideLagHigh, eval_time: 4m}
      - alertname: ForerideLagHigh
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0"}
            exp_annotations:
              summary: Partition 0 is over 1,000 inputs behind.
              action: If its worker holds other busy partitions, add a worker. If not, lower the busiest service's effort.

  - interval: 1m
    input_series:
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="a",le="1.0"}', values: 0+900x20}
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="a",le="5.0"}', values: 0+1000x20}
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="a",le="+Inf"}', values: 0+1000x20}
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="b",le="1.0"}', values: 0+995x20}
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="b",le="5.0"}', values: 0+1000x20}
      - {series: 'foreride_call_latency_seconds_bucket{job="foreride",instance="b",le="+Inf"}', values: 0+1000x20}
    alert_rule_test:
      - {alertname: ForerideDecisionsSlow, eval_time: 9m}
      - alertname: ForerideDecisionsSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: On worker a, 1% of calls wait over a second for their decision.
              action: If its CPU is near one core, add a worker or lower effort. If not, check Kafka and both clocks.

  - interval: 1m
    input_series:
      - {series: 'foreride_services_halted{job="foreride",instance="a"}', values: 0x4 1x15}
      - {series: 'foreride_services_halted{job="foreride",instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: ForerideServiceHalted, eval_time: 4m}
      - alertname: ForerideServiceHalted
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a cannot run one of its services.
              action: Its log names the service and the cause. If that is a road network, give every worker its file in --network.

  - interval: 1m
    input_series:
      - {series: 'foreride_inputs_rejected_total{code="clock"}', values: 0+5x30}
      - {series: 'foreride_inputs_rejected_total{code="malformed"}', values: 0 0 3x28}
    alert_rule_test:
      - {alertname: ForerideInputsRejected, eval_time: 9m}
      - alertname: ForerideInputsRejected
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, code: clock}
            exp_annotations:
              summary: Inputs keep being rejected as clock.
              action: Read the reason in the input_rejected events of the decisions topic, and mend the app that sends them.

  - interval: 1m
    input_series:
      - {series: 'foreride_calls_total{service="a",outcome="accepted"}', values: 0+8x30}
      - {series: 'foreride_calls_total{service="a",outcome="refused"}', values: 0+2x30}
      - {series: 'foreride_calls_total{service="b",outcome="accepted"}', values: 0+19x30}
      - {series: 'foreride_calls_total{service="b",outcome="refused"}', values: 0+1x30}
      - {series: 'foreride_calls_total{service="quiet",outcome="accepted"}', values: 0 1x29}
      - {series: 'foreride_calls_total{service="quiet",outcome="refused"}', values: 0 1x29}
    alert_rule_test:
      - {alertname: ForerideRefusalsHigh, eval_time: 9m}
      - alertname: ForerideRefusalsHigh
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, service: a}
            exp_annotations:
              summary: Service a refuses over 10% of its calls.
              action: See the causes on the service dashboard. For no_vehicle, add vehicles or loosen the limits.

  - interval: 1m
    input_series:
      - {series: 'foreride_wait_seconds_bucket{service="a",le="1200.0"}', values: 0+70x30}
      - {series: 'foreride_wait_seconds_bucket{service="a",le="1800.0"}', values: 0+100x30}
      - {series: 'foreride_wait_seconds_bucket{service="a",le="+Inf"}', values: 0+100x30}
      - {series: 'foreride_wait_seconds_bucket{service="b",le="1200.0"}', values: 0+95x30}
      - {series: 'foreride_wait_seconds_bucket{service="b",le="1800.0"}', values: 0+100x30}
      - {series: 'foreride_wait_seconds_bucket{service="b",le="+Inf"}', values: 0+100x30}
    alert_rule_test:
      - {alertname: ForerideWaitsLong, eval_time: 14m}
      - alertname: ForerideWaitsLong
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, service: a}
            exp_annotations:
              summary: In service a, 10% of riders wait over 20 minutes.
              action: Put more vehicles on duty, or set max_wait_s so that riders are refused instead of kept waiting.

  - interval: 1m
    input_series:
      - {series: 'foreride_rides_at_risk{service="a"}', values: 2x20}
      - {series: 'foreride_rides_at_risk{service="b"}', values: 1x10 0x10}
    alert_rule_test:
      - {alertname: ForerideRidesAtRisk, eval_time: 14m}
      - alertname: ForerideRidesAtRisk
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, service: a}
            exp_annotations:
              summary: Service a has rides whose promises will not be kept.
              action: Open the console's list of rides at risk. Reassign them, or tell the riders.

  - interval: 1m
    input_series:
      - {series: 'foreride_vehicles_silent{service="a"}', values: 1x20}
      - {series: 'foreride_vehicles_silent{service="b"}', values: 1x5 0x15}
    alert_rule_test:
      - {alertname: ForerideVehiclesSilent, eval_time: 9m}
      - alertname: ForerideVehiclesSilent
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, service: a}
            exp_annotations:
              summary: Service a has vehicles that stopped reporting.
              action: Reach the drivers, and send a breakdown for a vehicle that is out. If all are silent, check the driver app.

  - interval: 1m
    input_series:
      - {series: 'foreride_inputs_failed_total{job="foreride",instance="a"}', values: 0x4 1x15}
      - {series: 'foreride_inputs_failed_total{job="foreride",instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: ForerideDispatcherFailed, eval_time: 4m}
      - alertname: ForerideDispatcherFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: foreride, instance: a}
            exp_annotations:
              summary: On worker a, the dispatcher failed on an input.
              action: The input was rejected and its service goes on. The log has the service, the offset and the cause.

  - interval: 1m
    input_series:
      - {series: 'foreride_kafka_retries_total{job="foreride",instance="a"}', values: 0x4 100+100x15}
      - {series: 'foreride_kafka_retries_total{job="foreride",instance="b"}', values: 0x4 200x15}
    alert_rule_test:
      - {alertname: ForerideKafkaFailing, eval_time: 9m}
      - alertname: ForerideKafkaFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: foreride, instance: a}
            exp_annotations:
              summary: Worker a keeps retrying requests to Kafka.
              action: Its log names the broker or partition. Look for a partition with no leader, or a broker it cannot reach.

  - interval: 1m
    input_series:
      - {series: 'foreride_reader_restarts_total{job="foreride",instance="a"}', values: 0x4 1+1x15}
      - {series: 'foreride_reader_restarts_total{job="foreride",instance="b"}', values: 0x4 1x15}
    alert_rule_test:
      - {alertname: ForerideReaderRestarting, eval_time: 5m}
      - alertname: ForerideReaderRestarting
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, job: foreride, instance: a}
            exp_annotations:
              summary: The reading process of worker a keeps ending.
              action: Deciding goes on, but requests fail meanwhile. Read the log, or look for an out-of-memory kill.

  # A failure before the first scrape.
  - interval: 1m
    input_series:
      - {series: 'foreride_inputs_failed_total{job="foreride",instance="a"}', values: 1x60}
    alert_rule_test:
      - {alertname: ForerideDispatcherFailed, eval_time: 40m}
      - alertname: ForerideDispatcherFailed
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, job: foreride, instance: a}
            exp_annotations:
              summary: On worker a, the dispatcher failed on an input.
              action: The input was rejected and its service goes on. The log has the service, the offset and the cause.
