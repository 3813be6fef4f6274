"""Code shared by the commands: options, output, and the conversion of errors to exit codes."""

import argparse
import io
import math
import os
import re
import shlex
import sys
import warnings
from collections.abc import Callable
from typing import Any

from .._common.console import say
from .._common.errors import PAUSED_EXIT_CODE, InputError, SolverError, SolverWarning
from .._version import __version__

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"


def new_parser(name: str, description: str) -> argparse.ArgumentParser:
    codes = "Exit codes: 0 done, 2 bad input, 3 the numerics failed, 74 output could not be written, 75 stopped."
    parser = argparse.ArgumentParser(prog=name, description=description, epilog=codes, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"{name} {__version__}")
    # argparse would mistake -1e3 for an option.
    parser._negative_number_matcher = re.compile(rf"-{_NUMBER}(?:[eE][+-]?\d+)?$")
    return parser


def add_config_options(parser: argparse.ArgumentParser, output_help: str) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a TOML file")
    parser.add_argument("--output", metavar="DIR", help=output_help)
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="override a key, as in --set time.end=10"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--resume", action="store_true", help="continue from the last checkpoint, if there is one")
    group.add_argument("--overwrite", action="store_true", help="replace earlier results")
    add_wall_time_option(parser, "checkpoint and stop after this long: 90s, 2h, 1:30:00")
    parser.add_argument("--no-plots", action="store_true", help="draw nothing")


def add_wall_time_option(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--wall-time", metavar="TIME", type=seconds, help=text)


def add_xlim_option(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--xlim", metavar=("A", "B"), nargs=2, type=float, help=text)


def count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 5 and 1 <= int(text) <= 4096):
        raise argparse.ArgumentTypeError(f"give a whole number from 1 to 4096, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    """Parse a duration: a number of seconds, a sum such as 1h30m, or [days-]hours:minutes:seconds."""
    plain, total = text.lower().replace(" ", ""), 0.0
    part = rf"({_NUMBER})(?:(d)(?:ays?)?|(h)(?:ours?|rs?)?|(m)(?:in(?:ute)?s?)?|(s)(?:ec(?:ond)?s?)?)"
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", plain):
        total = sum(int(n or 0) * _UNITS[unit] for n, unit in zip(clock.groups(), "dhms", strict=True))
    elif re.fullmatch(_NUMBER, plain):
        total = float(plain)
    elif re.fullmatch(f"(?:{part})+", plain):
        total = sum(float(n) * _UNITS["".join(unit)] for n, *unit in re.findall(part, plain))
    if not 0 < total < math.inf:
        raise argparse.ArgumentTypeError(f"give a time such as 90s, 45m, 2h, 1d or 1:30:00, not {text!r}")
    return total


def overrides(assignments: list[str], output: str | None = None) -> dict[str, Any]:
    from .._config.settings import parse_assignment

    return dict(map(parse_assignment, assignments)) | ({} if output is None else {"output.directory": output})


def paused(name: str) -> int:
    """Print the command line that resumes the work, and return the exit code of a pause."""
    words = [word for word in sys.argv[1:] if word not in ("--overwrite", "--resume")]
    say(f"To continue, run: {shlex.join([name, *words, '--resume'])}")
    return PAUSED_EXIT_CODE


def show(result: object) -> None:
    say(str(result), sys.stdout)


def note(message: str) -> None:
    say(f"note: {message}")


def execute(command: Callable[[], int]) -> int:
    """Return the command's exit code. Its warnings and expected errors are printed without a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", SolverWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            return command()
        except SolverError as error:
            say(f"error: {error}")
            return error.exit_code
        except OSError as error:  # a failed write raises OutputError, so this was a read
            say(f"error: {error.filename or 'a file'} cannot be read: {error.strerror or error}. Check the path.")
            return InputError.exit_code
        except MemoryError:
            say("error: out of memory. Use fewer grid.points, or ask for more memory.")
            return InputError.exit_code
        except KeyboardInterrupt:
            say("interrupted")
            return PAUSED_EXIT_CODE
        finally:
            _drop_unwritable_streams()


def _drop_unwritable_streams() -> None:
    """Python would otherwise change the exit code when it fails to flush a log on a full disk."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
