"""Discontinuities and pulses of the terms in time."""
