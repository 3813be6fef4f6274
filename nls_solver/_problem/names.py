"""The names of a run's columns and figures. A user's observables may not reuse them."""

from collections.abc import Sequence

UNNAMED = "psi"  # the only field of a config without [fields]

# Time comes last in a record, so that a truncated record can be recognised by its time.
COLUMNS = {
    "mass": "integral of |psi|^2",
    "mass_gained": "integral over time of the rate of gain",
    "mass_released": "mass of the waves that were released from the window",
    "energy": "Hamiltonian, with the real parts of the potential and the nonlinearity",
    "energy_released": "energy of the waves that were released from the window",
    "momentum": "Im integral of conj(psi) psi_x",
    "max_amplitude": "largest |psi|, between the nodes too",
    "resolution": "fraction of the L2 norm in the top modes, or at the edge of a box",
    "step": "time step",
    "time": "time",
}


def momentum_columns(dimensions: int) -> dict[str, str]:
    """In the order of `Grid.momenta`."""
    if dimensions == 1:
        return {"momentum": COLUMNS["momentum"]}
    columns = {f"momentum_{axis}": f"Im integral of conj(psi) psi_{axis}" for axis in "xyz"[:dimensions]}
    return columns | {"angular_momentum": "Im integral of conj(psi) (x psi_y - y psi_x)"}


FIELD_COLUMNS = ("mass", "mass_gained", "mass_released", "max_amplitude")  # each named field has its own, as mass_u


def standard_columns(dimensions: int, fields: Sequence[str] = ()) -> dict[str, str]:
    columns: dict[str, str] = {}
    for name, description in COLUMNS.items():
        if name == "time":
            columns |= {f"{each}_{field}": f"{each} of {field}" for each in FIELD_COLUMNS for field in fields}
        columns |= momentum_columns(dimensions) if name == "momentum" else {name: description}
    return columns


STANDARD_FIGURES = ("conservation", "solution", "spectrum")
QUANTITIES = ("modulus", "density", "real", "imag", "phase", "wavenumbers")

# The last three are columns of a sweep's summary.
RESERVED_NAMES = frozenset([*COLUMNS, *STANDARD_FIGURES, *QUANTITIES, "status", "directory", "reason"])
