"""Each format's bytes to a Recording."""
