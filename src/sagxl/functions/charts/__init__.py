"""The points that the sheets' charts draw."""
