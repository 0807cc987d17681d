"""How a call is given to a vehicle: one module for each policy, and the parts they share."""
