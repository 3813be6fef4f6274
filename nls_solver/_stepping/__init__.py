"""Time stepping: the choice of integrator, the step limit, and the stepper."""
