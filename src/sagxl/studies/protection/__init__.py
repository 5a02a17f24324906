"""What the protection did in a recording, circuit by circuit."""
