"""The HTTP API, for apps that do not speak Kafka."""
