"""Initial data, as other programs write it."""
