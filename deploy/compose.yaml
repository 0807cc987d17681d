# One machine, with every port on localhost. docs/deployment.md says how to go on from here.
name: foreride

x-common: &common
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-foreride: &foreride
  <<: *common
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true

x-worker: &worker
  <<: *foreride
  entrypoint: [python, /opt/foreride/with_token.py, /var/lib/foreride/secrets/token, foreride]
  command: [worker]
  environment:
    FORERIDE_BROKER: kafka:19092
    FORERIDE_PARTITIONS: "6"
    FORERIDE_REPLICATION: "1"
    FORERIDE_HOST: 0.0.0.0
    FORERIDE_PORT: "8000"
    FORERIDE_TOKEN: ${FORERIDE_TOKEN:-}
    FORERIDE_LOG_LEVEL: ${FORERIDE_LOG_LEVEL:-info}
  volumes:
    - secrets:/var/lib/foreride/secrets
  depends_on:
    kafka: {condition: service_healthy}
  stop_grace_period: 30s  # A worker takes up to 20 s to drain and write its snapshots.
  healthcheck:
    test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 2m

services:
  kafka:
    <<: *common
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      CLUSTER_ID: Zm9yZXJpZGUtY29tcG9zZQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      # A client is sent on to the advertised address, so containers and the host need a listener each.
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # Workers create the topics, with the retention and compaction that recovery needs.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The default of 3 cannot be met by one broker, and no consumer group would form.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      # Likewise, or a transactional producer would wait for ever.
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # The default adds 3 s to every start of a lone worker.
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    volumes:
      - kafka:/var/lib/kafka/data
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      retries: 4
      start_period: 1m

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8000:8000"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8001:8000"]

  # Plays the paper's scenario, and starts it over when it ends.
  generator:
    <<: *foreride
    command: [generate, paper-nine, --service, demo, --speedup, "10"]
    environment:
      FORERIDE_BROKER: kafka:19092
    depends_on:
      worker-1: {condition: service_healthy}
      worker-2: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('kafka', 19092), timeout=4)"]
      interval: 10s
      timeout: 5s
      retries: 3

  prometheus:
    <<: *common
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yaml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 1m

  # Read-only, with no way to sign in: all that it shows comes from the files mounted here.
  grafana:
    <<: *common
    image: grafana/grafana:12.2.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/service.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 1m

volumes:
  kafka:
  prometheus:
  secrets:
