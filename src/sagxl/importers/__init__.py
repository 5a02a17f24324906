"""Other programs' network models, as stations."""
