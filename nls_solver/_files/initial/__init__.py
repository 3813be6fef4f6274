"""Initial data from files: earlier results, arrays and text tables."""
