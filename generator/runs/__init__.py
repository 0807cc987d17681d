"""Playing a scenario against a dispatcher, offline or through Kafka, and the record of what came of it."""
