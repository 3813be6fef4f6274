"""The members of a sweep, side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .._storage.reader import Run
from .conservation import History, finish, mass_label, on_log_scale
from .sampling import field, visible_window
from .style import colours


def comparison_figure(runs: Mapping[str, Run]) -> Figure:
    windows = np.array([visible_window(run) for run in runs.values()])
    window = float(np.median(windows[:, 0])), float(np.median(windows[:, 1]))
    histories = [History(run) for run in runs.values()]
    figure = Figure(figsize=(9.5, 6.8))
    panels = profile, amplitude, mass, resolution = figure.subplots(2, 2).ravel()
    for run, history, colour in zip(runs.values(), histories, colours(len(runs)), strict=True):
        x, [psi] = field(run, np.array([len(run.times) - 1]), window)
        profile.plot(x, np.abs(psi), color=colour)
        amplitude.plot(history.time, history.columns["max_amplitude"], color=colour)
        on_log_scale(mass, history.time, history.mass_error, color=colour)
        on_log_scale(resolution, history.time, history.columns["resolution"], color=colour)
    profile.set(xlabel="$x$", ylabel=r"$|\psi|$ in the last snapshot")
    amplitude.set(xlabel="$t$", ylabel=r"max $|\psi|$")
    mass.set(xlabel="$t$", ylabel=mass_label(histories))
    resolution.set(xlabel="$t$", ylabel="resolution")
    finish(figure, panels, list(runs))
    return figure
