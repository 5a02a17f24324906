"""A Station sheet to a Station."""
