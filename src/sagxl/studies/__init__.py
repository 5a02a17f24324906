"""One folder a study. The catalog lists them, and none imports another."""
