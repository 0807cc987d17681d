"""Self-contained HTML reports of runs, comparisons and load tests."""
