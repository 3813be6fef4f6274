"""The wall time of nls-verify over that of `nls-run --no-plots`, for each example in runs/ that is a run."""

import argparse
import tempfile
import tomllib
from contextlib import suppress
from functools import partial

from timing import ROOT, command, report, seconds

import nls_solver

MOST_FOR_ESTIMATE, MOST_FOR_SEARCH = 12, 30
SEARCHES = {"lasting": ("--any-method", "--xlim", -20, 20, "--target", 1e-6)}


def examples():
    """A sweep's example counts as its base run. Those of stationary states have no end time."""
    paths = sorted((ROOT / "runs").glob("*.toml"))
    return {path.stem: path for path in paths if "end" in tomllib.loads(path.read_text()).get("time", {})}


def wall_time(name, config, *flags):
    with tempfile.TemporaryDirectory() as scratch:
        return seconds(partial(command, name, config, "--output", scratch, *flags))


def measure(name, config):
    """A very short run and estimate come first, since they measure FFTW's plans."""
    brief = "--set", f"time.end={nls_solver.load_config(config)['time.end'] / 100}"
    wall_time("nls-run", config, "--no-plots", *brief)
    with suppress(SystemExit):  # at round-off it may give no estimate
        wall_time("nls-verify", config, *brief)
    run = wall_time("nls-run", config, "--no-plots")
    cases = [((), MOST_FOR_ESTIMATE)] + ([(SEARCHES[name], MOST_FOR_SEARCH)] if name in SEARCHES else [])
    for flags, most in cases:
        took = wall_time("nls-verify", config, *flags)
        measured = f"{took / run:.1f} times ({took:.1f} s, {run:.1f} s)"
        report(" ".join(map(str, [name, *flags])), measured, f"≤ {most}", took / run <= most)


def main():
    known = examples()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)} (default: all)")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no such run in runs/: {', '.join(unknown)}")
    for name in names:
        settings = tomllib.loads(known[name].read_text())
        settings.pop("sweep", None)
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as config:
            config.write(nls_solver.load_config(settings).to_toml())
            config.flush()
            measure(name, config.name)


if __name__ == "__main__":
    main()
