"""Stationary states Q(x) e^{iωt}: Newton's method, continuation, linear levels and linear stability."""
