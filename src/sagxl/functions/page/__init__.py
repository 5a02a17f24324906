"""All that the Locate sheet shows, from one call."""
