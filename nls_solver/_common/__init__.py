"""Utilities for every layer: errors, the console, signals, threads and type aliases."""
