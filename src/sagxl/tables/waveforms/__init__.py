"""Tables of samples, and files and folders of recordings."""
