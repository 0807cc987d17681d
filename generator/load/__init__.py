"""Load tests: calls offered on a schedule, whatever the workers make of them."""
