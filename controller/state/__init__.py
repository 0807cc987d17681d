"""What a service knows, and `evolve`, the only thing that changes it."""
