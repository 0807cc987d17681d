"""The live console that a worker serves at `/`."""
