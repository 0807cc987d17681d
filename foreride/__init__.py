"""Foreride: a real-time dispatcher for shared on-demand vehicles."""
