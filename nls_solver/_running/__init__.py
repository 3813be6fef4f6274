"""The time loop, and all that watches it."""
