"""Reliability by Monte Carlo, and where capacitors pay for themselves."""
