"""The equation that a config describes, ready to be stepped."""
