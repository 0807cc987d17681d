"""Replicated experiments: comparing ways to run a service, and reproducing the paper."""
