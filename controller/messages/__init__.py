"""What goes into and comes out of a service. Field names here are the names on the wire."""
