"""Checks on what the nodes or the steps would miss, made from the formulas before a run."""
