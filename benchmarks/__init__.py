"""Speed, memory and service targets. Each module with a `main` prints its targets beside what it measures."""
