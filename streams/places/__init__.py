"""What a network knows besides times: its places, found by name or by point, and its roads for a map."""
