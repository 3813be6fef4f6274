"""States Q(x) e^{iωt}: the equation that they solve, and the ways to find one."""
