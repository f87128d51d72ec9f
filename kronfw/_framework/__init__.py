"""What a plugin implements, how plugins are found, and how settings become parts."""
