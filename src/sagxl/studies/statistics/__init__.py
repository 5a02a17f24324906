"""What a log of sags adds up to."""
