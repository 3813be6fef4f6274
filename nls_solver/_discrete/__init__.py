"""The equation at the nodes of a grid: its terms, invariants and observables."""
