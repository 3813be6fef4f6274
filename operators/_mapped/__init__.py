"""The grid x = L cot s on the whole line, and the fractional Laplacians on it."""
