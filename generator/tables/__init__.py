"""One reader for trips, history, fleets and road lists, in the forms that people save them in."""
