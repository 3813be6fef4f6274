"""A problem put on its grid, and the resources that it needs."""
