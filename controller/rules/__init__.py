"""`decide`: the events that answer each input. A rule reads the state, and each event that it yields is applied
before it goes on."""
