"""Redraw the figures of Cayama, Cuesta, de la Hoz and García-Cervera (arXiv:2212.05143)."""

import argparse
import math
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.special import erf, hyp1f1
from tqdm import tqdm

import nls_solver
from nls_solver import FractionalLaplacian, MappedGrid

FUNCTIONS = ("$u = (ix - 1)/(ix + 1)$", r"$u = \mathrm{erf}\,x$")
RATIONAL, ERF = FUNCTIONS


def alphas(stride):
    """Hundredths from 0.01 to 1.99, without 1 and with both ends of each side."""
    below = np.unique([*range(1, 100, stride), 99])
    return np.concatenate([below, 200 - below[::-1]]) / 100


@dataclass(frozen=True)
class Mode:
    alphas: np.ndarray
    doublings: int  # of r and of N
    refinements: np.ndarray
    huge_alphas: np.ndarray
    huge_points: int
    huge_refinement: int
    evolution: tuple[str, ...]  # overrides of paper_drift.toml


MODES = {
    "full": Mode(alphas(1), 10, np.arange(1, 1001), alphas(7), 10_000_019, 65536, ()),
    "quick": Mode(
        alphas(4),
        10,
        np.unique(np.geomspace(1, 1000, 30).round().astype(int)),
        alphas(25),
        1_000_003,
        65536,
        ("time.end=40",),
    ),
    "tiny": Mode(
        alphas(98),
        2,
        np.array([1, 3]),
        alphas(98),
        1009,
        64,
        ("time.end=0.5", "grid.points=256", "grid.scale=15", "sweep.operator.refinement=[2, 1]"),
    ),
}


def integrand(s):
    return (4j * np.cos(s) - 4 * np.sin(s)) * np.exp(2j * s)


@cache
def erf_image(grid, alpha):
    series = hyp1f1((1 + alpha) / 2, 1.5, -(grid.x**2))
    return 2 ** (1 + alpha) / np.pi * math.gamma((1 + alpha) / 2) * grid.x * series


def errors(function, points, refinement, alpha):
    """At each node. The rational function's integrand is given exactly; erf is known only at the nodes."""
    grid = MappedGrid(points, 1.0 if function == RATIONAL else 2.1)
    laplacian = FractionalLaplacian(grid, alpha, "convolution", refinement)
    if function == RATIONAL:
        return np.abs(
            laplacian.from_integrand(integrand) + 2 * math.gamma(1 + alpha) / (1 + 1j * grid.x) ** (1 + alpha)
        )
    return np.abs(laplacian(erf(grid.x)) - erf_image(grid, alpha))


def rms_errors(what, points, refinements, alpha_values):
    """The paper's error E, with axes (function, N, r, α)."""
    shape = (2, len(points), len(refinements), len(alpha_values))
    table = np.empty(shape)
    for f, n, r, a in tqdm(np.ndindex(shape), what, table.size, disable=None):
        table[f, n, r, a] = np.sqrt(np.mean(errors(FUNCTIONS[f], points[n], refinements[r], alpha_values[a]) ** 2))
    return table


def curves(x, table, labels, **axes):
    """One panel for each test function, and one curve for each label."""
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    for panel, function, rows in zip(figure.subplots(1, 2), FUNCTIONS, table, strict=True):
        for row, label, shade in zip(rows, labels, np.linspace(0, 0.92, len(labels)), strict=False):
            panel.plot(x, row, color=colormaps["viridis"](shade), linewidth=1.1, label=label)
        panel.set(title=function, **axes)
        panel.grid(alpha=0.25)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center")
    return figure


def order_and_error(name, alpha_values, table, sizes):
    labels = [f"${name} = {size}$" for size in sizes]
    orders = np.log2(table[:, :-1] / table[:, 1:])
    axes = {"xlabel": r"$\alpha$", "xlim": (0, 2)}
    order = curves(alpha_values, orders, labels, ylabel=f"order in ${name}$", ylim=(1.2, 2.8), **axes)
    return order, curves(alpha_values, table, labels, ylabel="error $E$", yscale="log", **axes)


def convergence(mode):
    sizes = 2 ** np.arange(mode.doublings + 1)
    in_r = rms_errors("order in r", [128], sizes, mode.alphas)[:, 0]
    order, error = order_and_error("r", mode.alphas, in_r, sizes)
    yield from {"order_in_r": order, "error_by_r": error}.items()
    orders = np.log2(in_r[:, -2] / in_r[:, -1])
    tqdm.write(
        f"order in r at r = {sizes[-2]}: {orders.min():.2f} to {orders.max():.2f}, median {np.median(orders):.2f}"
    )

    table = rms_errors("error against r", sizes[1:], mode.refinements, [0.1])[..., 0]
    axes = {"xlabel": "$r$", "ylabel": r"error $E$ at $\alpha = 0.1$", "xscale": "log", "yscale": "log"}
    yield "error_against_r", curves(mode.refinements, table, [f"$N = {n}$" for n in sizes[1:]], **axes)

    in_n = rms_errors("order in N", 2 * sizes, [1], mode.alphas)[:, :, 0]
    order, error = order_and_error("N", mode.alphas, in_n, 2 * sizes)
    for panel in order.axes:
        guide = panel.plot([0, 0.5, 2], [1.5, 2, 2], "r--", linewidth=1, label=r"min$(1.5 + \alpha,\ 2)$")
        panel.legend(handles=guide, loc="lower right")
    yield from {"order_in_N": order, "error_by_N": error}.items()
    orders = np.log2(in_n[0, -2] / in_n[0, -1])
    near = [np.abs(mode.alphas - alpha).argmin() for alpha in (0.01, 0.25, 0.75, 1.5)]
    tqdm.write(f"order in N at N = {sizes[-1]}: " + ", ".join(f"{orders[i]:.2f} (α = {mode.alphas[i]})" for i in near))


def very_large(mode):
    figure = Figure(figsize=(10, 4), layout="constrained")
    cases = [(mode.huge_points, 1), (128, mode.huge_refinement)]
    for panel, (points, refinement) in zip(figure.subplots(1, 2), cases, strict=True):
        title = f"N = {points}, r = {refinement}"
        worst = [errors(RATIONAL, points, refinement, a).max() for a in tqdm(mode.huge_alphas, title, disable=None)]
        panel.semilogy(mode.huge_alphas, worst, "o-", markersize=3)
        panel.set(title=title, xlabel=r"$\alpha$", ylabel="largest error", xlim=(0, 2))
        panel.grid(alpha=0.25)
        tqdm.write(
            f"{title}: largest error {worst[0]:.1e} at α = 0.01, {worst[-1]:.1e} at α = 1.99, {max(worst):.1e} at worst"
        )
    yield "very_large", figure


def evolution(mode, directory):
    sweep = Path(sys.executable).with_name("nls-sweep")
    command = [sweep if sweep.exists() else "nls-sweep", Path(__file__).with_name("paper_drift.toml")]
    command += [
        "--output",
        directory / "drift",
        "--resume",
        "--no-plots",
        *(f"--set={text}" for text in mode.evolution),
    ]
    if code := subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        raise SystemExit(code)
    runs = map(nls_solver.open_run, (directory / "drift").glob("refinement=*"))
    figure = Figure(figsize=(6.5, 4.4), layout="constrained")
    panel = figure.subplots()
    for run in sorted(runs, key=lambda run: run.config["operator.refinement"]):
        time, drift = run.diagnostics["time"][1:], np.abs(run.diagnostics["mass"][1:] - np.sqrt(np.pi / 2))
        refinement = run.config["operator.refinement"]
        panel.semilogy(time, drift, label=f"$r = {refinement}$")
        tqdm.write(f"r = {refinement}: largest mass drift {drift.max():.4e}, at t = {time[drift.argmax()]:g}")
    panel.set(xlabel="$t$", ylabel=r"$|M(t) - \sqrt{\pi/2}|$", xlim=(0, time[-1]))
    panel.grid(alpha=0.25)
    figure.legend(loc="outside right center")
    nls_solver.plot(run, output=directory, xlim=(-150, 150))  # the finest
    yield "mass_drift", figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=MODES, default="full", help="quick takes about two minutes (default: full)")
    parser.add_argument("--output", type=Path, help="default: output/paper_figures_<mode>")
    arguments = parser.parse_args()
    mode, directory = MODES[arguments.mode], arguments.output or Path(f"output/paper_figures_{arguments.mode}")
    directory.mkdir(parents=True, exist_ok=True)
    for figures in (convergence(mode), very_large(mode), evolution(mode, directory)):
        for name, figure in figures:
            figure.savefig(directory / f"{name}.png", dpi=130)
    print(f"the figures are in {directory}")


if __name__ == "__main__":
    main()
