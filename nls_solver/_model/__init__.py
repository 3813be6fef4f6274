"""A problem on its grid, ready to be stepped."""
