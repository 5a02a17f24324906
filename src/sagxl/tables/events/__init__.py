"""An Events table to events."""
