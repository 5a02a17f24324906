"""What one fault does to every bus."""
