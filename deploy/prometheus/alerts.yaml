groups:
  - name: foreride-system
    rules:
      - alert: ForerideNoWorkerReady
        expr: absent(foreride_ready == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker is deciding calls.
          action: Check that Kafka is up, then read a worker's /readyz and log. Calls wait in Kafka meanwhile.

      - alert: ForerideWorkerDown
        expr: up{job="foreride"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} does not answer.
          action: Read the last lines of its log and start it again. The other workers have its partitions.

      - alert: ForerideWorkerNotReady
        expr: foreride_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} runs but is not ready.
          action: Its /readyz says what it waits for. Check its way to Kafka, and its log for a long recovery.

      - alert: ForerideWorkerRestarting
        expr: changes(process_start_time_seconds{job="foreride"}[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} keeps restarting.
          action: Read the last error in its log. If there is none, look for an out-of-memory kill.

      - alert: ForerideRepeatedRecoveries
        expr: increase(foreride_recoveries_total[15m]) > 5 * (foreride_partitions > 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} keeps rebuilding its partitions.
          action: Look for a worker that comes and goes, a starved CPU or a broker that drops connections.

      - alert: ForerideInputsStuck
        expr: >-
          sum by (instance) (foreride_consumer_lag_records) > 0
          and sum by (instance) (rate(foreride_inputs_total[2m])) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} has inputs waiting and decides none.
          action: Restart it, which moves its partitions. If the next worker sticks too, look for an open transaction on the inputs.

      - alert: ForerideLagHigh
        expr: max by (partition) (foreride_consumer_lag_records) > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Partition {{ $labels.partition }} is over 1,000 inputs behind.
          action: If its worker holds other busy partitions, add a worker. If not, lower the busiest service's effort.

      - alert: ForerideDecisionsSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(foreride_call_latency_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: On worker {{ $labels.instance }}, 1% of calls wait over a second for their decision.
          action: If its CPU is near one core, add a worker or lower effort. If not, check Kafka and both clocks.

      - alert: ForerideServiceHalted
        expr: foreride_services_halted > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} cannot run one of its services.
          action: Its log names the service and the cause. If that is a road network, give every worker its file in --network.

      - alert: ForerideDispatcherFailed
        expr: >-
          increase(foreride_inputs_failed_total[30m]) > 0
          or (foreride_inputs_failed_total > 0 unless foreride_inputs_failed_total offset 30m)
        labels: {severity: critical}
        annotations:
          summary: On worker {{ $labels.instance }}, the dispatcher failed on an input.
          action: The input was rejected and its service goes on. The log has the service, the offset and the cause.

      - alert: ForerideKafkaFailing
        expr: rate(foreride_kafka_retries_total[1m]) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} keeps retrying requests to Kafka.
          action: Its log names the broker or partition. Look for a partition with no leader, or a broker it cannot reach.

      - alert: ForerideReaderRestarting
        expr: increase(foreride_reader_restarts_total[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: The reading process of worker {{ $labels.instance }} keeps ending.
          action: Deciding goes on, but requests fail meanwhile. Read the log, or look for an out-of-memory kill.

      - alert: ForerideInputsRejected
        expr: sum by (code) (increase(foreride_inputs_rejected_total[10m])) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Inputs keep being rejected as {{ $labels.code }}.
          action: Read the reason in the input_rejected events of the decisions topic, and mend the app that sends them.

  - name: foreride-service
    rules:
      # Among 20 calls or fewer, a share says little.
      - alert: ForerideRefusalsHigh
        expr: >-
          sum by (service) (increase(foreride_calls_total{outcome="refused"}[30m]))
          > (0.1 * sum by (service) (increase(foreride_calls_total{outcome!="repeated"}[30m])) > 2)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Service {{ $labels.service }} refuses over 10% of its calls.
          action: See the causes on the service dashboard. For no_vehicle, add vehicles or loosen the limits.

      - alert: ForerideWaitsLong
        expr: histogram_quantile(0.9, sum by (service, le) (rate(foreride_wait_seconds_bucket[30m]))) > 1200
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: In service {{ $labels.service }}, 10% of riders wait over 20 minutes.
          action: Put more vehicles on duty, or set max_wait_s so that riders are refused instead of kept waiting.

      - alert: ForerideRidesAtRisk
        expr: sum by (service) (foreride_rides_at_risk) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Service {{ $labels.service }} has rides whose promises will not be kept.
          action: Open the console's list of rides at risk. Reassign them, or tell the riders.

      - alert: ForerideVehiclesSilent
        expr: sum by (service) (foreride_vehicles_silent) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Service {{ $labels.service }} has vehicles that stopped reporting.
          action: Reach the drivers, and send a breakdown for a vehicle that is out. If all are silent, check the driver app.
