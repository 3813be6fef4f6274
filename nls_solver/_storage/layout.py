"""The names of a run's files, and the variables in them."""

from operators import Grid

from .netcdf import Variable, encode

CONFIG = "config.toml"
SNAPSHOTS = "snapshots.nc"
DIAGNOSTICS = "diagnostics.nc"
CHECKPOINT = "checkpoint.nc"
PREVIOUS_CHECKPOINT = "checkpoint.previous.nc"
LOCK = "run.lock"
FIGURES = ("conservation", "solution", "spectrum")
FIGURE_FORMATS = ("png", "pdf", "svg")
ANIMATION = "solution.gif"

STANDARD_PICTURES = tuple(f"{name}.png" for name in FIGURES)
PICTURES = (ANIMATION, *(f"{name}.{suffix}" for name in FIGURES for suffix in FIGURE_FORMATS))
DATA = (CHECKPOINT, PREVIOUS_CHECKPOINT, SNAPSHOTS, DIAGNOSTICS)

CONFIG_HEADING = "# The settings of this run, with every default filled in.\n\n"

# Time comes last in a record, so a record that was cut short is known by its time.
COLUMNS = {
    "mass": "integral of |psi|^2",
    "mass_gained": "integral over time of 2 Im(V) |psi|^2",
    "mass_released": "mass of the waves that were released from the window",
    "energy": "Hamiltonian, with the real part of the potential",
    "energy_released": "energy of the waves that were released from the window",
    "momentum": "Im integral of conj(psi) psi_x",
    "max_amplitude": "largest |psi|, between the nodes too",
    "resolution": "share of the L2 norm in the top modes, or at the edge of a box",
    "step": "time step",
    "time": "time",
}
ADDED_IN_FORMAT_2 = ("mass_released", "energy_released")  # zero in every earlier run


def encode_snapshots(grid: Grid, config: str) -> bytes:
    variables = {
        "x": Variable(("x",), "position", grid.x),
        "weights": Variable(("x",), "quadrature weights", grid.weights),
        "psi": Variable(("time", "x", "complex"), "wave function"),
        "time": Variable(("time",), "time"),
    }
    return encode({"time": 0, "x": grid.points, "complex": 2}, variables, config)


def encode_diagnostics(config: str) -> bytes:
    return encode({"time": 0}, {name: Variable(("time",), text) for name, text in COLUMNS.items()}, config)
