"""The program that runs trials for another process. It reads pickled requests, and writes one reply to each.

A new message cancels the trial that is running. The reply is None unless the trial ran: the other process then runs
it itself, and meets the same error. A first reply of None says that the worker is ready.
"""

import os
import pickle
import sys
import threading
import warnings
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue

from .trial import Request, run_trial


def _receive(requests: "SimpleQueue[Request | None]") -> None:
    """The input closes when the other process ends, however it does. This one then ends at once."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _reply(result: object) -> None:
    pickle.dump(result, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _serve() -> None:
    requests: SimpleQueue[Request | None] = SimpleQueue()
    threading.Thread(target=_receive, args=[requests], daemon=True).start()

    def check_cancelled(_t: float) -> None:
        if not requests.empty():
            raise InterruptedError

    _reply(None)
    for request in filter(None, iter(requests.get, ...)):  # a message of None only cancels
        result = None
        with suppress(Exception):
            trial = run_trial(request, 1, check_cancelled)
            # The other process has the problem, all but the stepping that was chosen.
            result = replace(trial, problem=None), trial.problem.stepping  # type: ignore[arg-type]
        _reply(result)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        _serve()
    finally:  # an orderly exit would wait for the thread that reads
        os._exit(1)
