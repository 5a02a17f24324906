"""Declaring a worksheet function, and the core's own functions."""
