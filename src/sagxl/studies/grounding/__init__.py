"""Whether the neutral resistor protects the customers and the arresters."""
