"""The checks on a run, one class each, and the monitor that applies them."""
