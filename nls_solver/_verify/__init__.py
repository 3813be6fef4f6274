"""Error estimates, and settings that meet a target."""
