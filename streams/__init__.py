"""Kafka and Faust: the wire format, the worker, its recovery, metrics, HTTP API and console."""
