"""Whole commands: the cost of a run, its memory over time, and a sweep on two cores."""

from timing import ROOT, command, report, seconds, transform  # isort: skip

import os
import statistics
import tempfile
from pathlib import Path
from unittest.mock import patch

with tempfile.TemporaryDirectory() as scratch:
    options = ["--output", Path(scratch, "run"), "--overwrite", "--no-plots", "--threads", 1]

    def paper(*settings):
        sets = [f"--set={setting}" for setting in ("operator.method=galerkin", *settings)]
        return command("nls-run", ROOT / "runs/paper.toml", *options, *sets)

    # A child's peak memory is at least its parent's, so this comes before anything large.
    with patch.dict(os.environ, NLS_COMPILE="1"):  # or only the long run would load Numba
        short, long = (paper(f"time.end={end}", "output.interval=0.02") for end in (5, 100))
    report(
        "peak memory with 250 and with 5000 snapshots",
        f"{short:.0f} MB and {long:.0f} MB",
        "no growth",
        long < 1.05 * short,
    )

    unit, samples = transform(4096), []
    for _ in range(5):
        before, elapsed, after = seconds(unit, 30_000), seconds(paper), seconds(unit, 30_000)
        samples.append((elapsed / 40_000 / ((before + after) / 2), elapsed))
    cost, elapsed = statistics.median_low(samples)
    report(
        "nls-run, the paper's problem with galerkin and rk4",
        f"{cost:.1f} F(N) a slope, {elapsed:.1f} s",
        "≤ 11",
        cost <= 11,
    )

    @patch.dict(os.environ, NLS_COMPILE="0")
    def quickstart(*flags):
        return seconds(lambda: command("nls-run", ROOT / "runs/quickstart.toml", *options[:3], "--threads", 1, *flags))

    computing, both = map(
        statistics.median, zip(*((quickstart("--no-plots"), quickstart()) for _ in range(7)), strict=True)
    )
    share = both / computing - 1
    drawing = f"{both - computing:.2f} s beside {computing:.2f} s"
    report("the quickstart: drawing, beside computing", drawing, "≤ 0.35 of it", share <= 0.35)

    wait = statistics.median(seconds(lambda: command("nls-run", "--help")) for _ in range(5))
    report("nls-run --help", f"{wait:.2f} s", "≤ 0.5 s", wait <= 0.5)

    def sweep(jobs):
        members = "sweep.equation.dispersion=[0.5, 0.499, 0.498, 0.497]"
        sets = ["--set=operator.method=galerkin", "--set=time.end=50", "--set", members]
        command(
            "nls-sweep",
            ROOT / "runs/paper.toml",
            "--output",
            Path(scratch, "sweep"),
            "--overwrite",
            "--no-plots",
            "--jobs",
            jobs,
            *sets,
        )

    gain = statistics.median(seconds(lambda: sweep(1)) / seconds(lambda: sweep(2)) for _ in range(3))
    report("nls-sweep, four members, two workers beside one", f"{gain:.2f} times as fast", "≥ 1.7", gain >= 1.7)
