"""Learning a demand model from past trips."""
