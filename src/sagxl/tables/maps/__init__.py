"""KML and GeoJSON: the routes of lines are read from them, and located faults are written to them."""
