"""The dispatcher as a library: no Kafka, clock, files or metrics."""
