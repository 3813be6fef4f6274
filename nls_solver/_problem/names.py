"""The names of a run's columns and figures. A user's observables may not reuse them."""

# Time comes last in a record, so that a truncated record can be recognised by its time.
COLUMNS = {
    "mass": "integral of |psi|^2",
    "mass_gained": "integral over time of 2 Im(V - g) |psi|^2",
    "mass_released": "mass of the waves that were released from the window",
    "energy": "Hamiltonian, with the real parts of the potential and the nonlinearity",
    "energy_released": "energy of the waves that were released from the window",
    "momentum": "Im integral of conj(psi) psi_x",
    "max_amplitude": "largest |psi|, between the nodes too",
    "resolution": "fraction of the L2 norm in the top modes, or at the edge of a box",
    "step": "time step",
    "time": "time",
}
STANDARD_FIGURES = ("conservation", "solution", "spectrum")
QUANTITIES = ("modulus", "density", "real", "imag", "phase", "wavenumbers")

# The last three are columns of a sweep's summary.
RESERVED_NAMES = frozenset([*COLUMNS, *STANDARD_FIGURES, *QUANTITIES, "status", "directory", "reason"])
