"""Everything that plays the outside world: scenarios, trip files, drivers, offline runs and reports."""
