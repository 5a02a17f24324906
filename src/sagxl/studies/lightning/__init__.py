"""How often lightning faults a line."""
