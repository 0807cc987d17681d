"""Scenario and service files, and the run options that override them."""
