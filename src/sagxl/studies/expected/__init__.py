"""The sags a year to expect at a bus."""
