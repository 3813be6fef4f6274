"""A run's directory: the files in it, written so that no crash can spoil them."""
