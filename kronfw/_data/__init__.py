"""Where points come from, and where their labels go."""
