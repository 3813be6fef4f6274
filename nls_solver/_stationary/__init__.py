"""Stationary states for their own sake: their stability, their families, and their files."""
