"""Where the terms jump or pulse in time."""
