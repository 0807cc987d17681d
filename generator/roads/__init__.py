"""Building a road network from OpenStreetMap or from lists of junctions and links."""
