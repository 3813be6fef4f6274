"""Draw stationary states and families, on good grids and bad, and judge the solver against independent answers.

A growth rate above 1e-3·|ω| must be right to 2%, or undecided, or come with a warning. It is the rate on the whole
line with outgoing waves, unless the state fills a ring. A family must have the right events and the right last state.
A grid counts as good if the solver does not warn of its resolution or of aliasing.
With --beyond the states are those of the plane and of space, of several fields, of symbols, and of gain or a drive.
"""

import argparse
import hashlib
import json
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import stationary_beyond
import stationary_galerkin as galerkin
import stationary_reference as reference
from stationary_problems import draw
from tqdm import tqdm

import nls_solver

RIGHT_RATE = 0.02
RIGHT_STATE = 0.01
GRID_WARNING = re.compile("resol|alias")

RIGHT = "right"
UNDECIDED = "undecided"
WARNED = "warned"
GAVE_UP = "not found or ended early"
NO_REFERENCE = "no reference"
WRONG = "WRONG IN SILENCE"
ENDINGS = (RIGHT, UNDECIDED, WARNED, GAVE_UP, NO_REFERENCE, WRONG)


@dataclass(frozen=True)
class Outcome:
    ending: str  # one of ENDINGS; WARNED is an answer that came with a warning, and was not shown to be right
    is_good_grid: bool
    detail: str


def probes(problem):
    """Where states are compared. The points are symmetric about 0, and miss it."""
    length = problem.equation.ring or 2 * reference.CORE
    return reference.Box(length, 400, is_periodic=False).x


def profile(state):
    """The solver's state as a function of x, with the phase of its peak removed."""
    peak = state.values[np.argmax(np.abs(state.values))]
    return lambda x: state.grid.resample(state.values * abs(peak) / peak, x)


def summary(problem, state, function):
    """What is compared of a state, as JSON can hold it."""
    values = function(probes(problem))
    return {
        "real": values.real.tolist(),
        "imag": values.imag.tolist(),
        "mass": float(state.mass),
        "frequency": float(state.frequency),
    }


def values_of(state):
    return np.array(state["real"]) + 1j * np.array(state["imag"])


def distance(found, true, may_be_mirrored=False):
    """The largest relative difference of two summaries: in profile, up to a phase; in mass; and in frequency."""
    values, exact = values_of(found), values_of(true)
    images = (values, values[::-1]) if may_be_mirrored else (values,)
    error = min(np.abs(image * np.exp(1j * np.angle(np.vdot(image, exact))) - exact).max() for image in images)
    return max(
        error / np.abs(exact).max(),
        abs(found["mass"] / true["mass"] - 1) / 2,  # the mass goes like the square of the profile
        abs(found["frequency"] - true["frequency"]) / max(abs(true["frequency"]), 1),
    )


def compute_answer(problem, state):
    equation = problem.equation
    if problem.wavenumber is not None:
        exact, rate = reference.plane_wave(equation, problem.wavenumber)
        return {"first": summary(problem, exact, exact), "rate": rate, "uncertainty": 0.0}

    def start(x):
        return profile(state)(x).real

    if not problem.varied:
        exact, rate, uncertainty = reference.state_and_rate(equation, start, state.frequency)
        return {"first": summary(problem, exact, exact), "rate": rate, "uncertainty": uncertainty}
    end, turns_off = problem.keys["family.to"], "family.branch" in problem.keys
    family, uncertainty = reference.family(equation, start, state.frequency, problem.varied, end, turns_off)
    return {
        "first": summary(problem, family.first, family.first),
        "last": summary(problem, family.last, family.last),
        "events": family.events,
        "ending": family.ending,
        "uncertainty": uncertainty,
    }


def cached(problem, cache, compute, start, is_same):
    """The reference that starts from the solver's state. A stored one serves until that state changes."""
    name = hashlib.sha256(json.dumps(problem.settings, sort_keys=True).encode()).hexdigest()[:16]
    path = Path(cache) / f"stationary-{name}.json" if cache else None
    if path and path.exists():
        answer = json.loads(path.read_text())
        if is_same(answer["start"]):
            return answer
    try:
        answer = compute()
    except reference.NoReference as reason:
        answer = {"failure": str(reason)}
    answer["start"] = start
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")  # an interrupted run must not leave half a file
        draft.write_text(json.dumps(answer))
        draft.replace(path)
    return answer


def answer_for(problem, state, cache):
    start = summary(problem, state, profile(state))
    compute = partial(compute_answer, problem, state)
    return cached(problem, cache, compute, start, lambda stored: distance(start, stored) < RIGHT_STATE)


def count_zeros(values, floor):
    """The changes of sign among the values above this fraction of the peak."""
    signs = np.sign(values[np.abs(values) > floor * np.abs(values).max()])
    return int(np.sum(signs[1:] != signs[:-1]))


def fault_in_identity(problem, state):
    """Why this is not the state that was asked for; or None."""
    equation = problem.equation
    given = "frequency" if equation.mass is None else "mass"
    if not np.isclose(getattr(state, given), getattr(equation, given), rtol=1e-6, atol=0):
        return f"its {given} is {getattr(state, given)}"
    x = probes(problem)
    values, shape = profile(state)(x), problem.shape(x)
    # A faint lobe in the other well counts, but a change of sign in an algebraic tail does not. No one floor does both.
    zeros = [count_zeros(values.real, floor) for floor in (1e-2, 1e-3, 1e-4)]
    if problem.zeros is not None and problem.zeros not in zeros:
        return f"it has {zeros[0]} zeros, not {problem.zeros}"
    overlap = abs(np.vdot(shape, values)) / (np.linalg.norm(shape) * np.linalg.norm(values))
    if overlap < 0.5:
        return f"its overlap with the level or the guess is {overlap:.2f}"
    if np.ptp(np.abs(values)) < 1e-3 * np.abs(values).max() < np.ptp(np.abs(shape)):
        return "it is uniform"
    is_lopsided = np.abs(np.abs(values) - np.abs(values[::-1])).max() > 0.1 * np.abs(values).max()
    if is_lopsided and not equation.tilt:
        return "it lacks the symmetry of the equation"
    if is_lopsided and problem.zeros == 0 and (x @ np.abs(values) ** 2) * (x @ np.abs(shape) ** 2) < 0:
        return "it is in the other well"
    return None


def judge_rate(state, answer):
    true, uncertainty = answer["rate"], answer["uncertainty"]
    detail = f"{state.stability} with rate {state.growth_rate:.6g}, against {true:.6g} ± {uncertainty:.0e}"
    if state.stability == "undecided":
        return UNDECIDED, detail
    claimed = state.growth_rate if state.stability == "unstable" else 0.0
    threshold = reference.NEGLIGIBLE * abs(state.frequency)
    is_negligible = claimed <= threshold and true - uncertainty <= threshold
    is_close = abs(claimed - true) <= RIGHT_RATE * true + uncertainty
    return RIGHT if is_negligible or is_close else WRONG, detail


def distinct(events, tolerance):
    """A double branch point may be listed once or twice."""
    kept = []
    for kind, place in events:
        if not (kept and kind == kept[-1][0] == "branch" and abs(place - kept[-1][1]) < tolerance):
            kept.append((kind, place))
    return kept


def listed(events):
    return ", ".join(f"{kind} at {place:.6g}" for kind, place in events) or "no events"


def judge_family(problem, states, answer):
    scale = max(abs(states[0].parameter), abs(problem.keys["family.to"]))
    events = distinct([(state.event, state.parameter) for state in states if state.event], 1e-5 * scale)
    true = distinct(answer["events"], 1e-5 * scale)
    detail = f"{listed(events)}; against {listed(true)} ({answer['ending']})"
    if any(kind.startswith("doubtful") for kind, _ in events):
        return UNDECIDED, detail
    # The difference between the solver's states and the reference's shows how far apart the discretisations are.
    difference = distance(summary(problem, states[0], profile(states[0])), answer["first"])
    if not states.failure:
        if answer["ending"] == "lost":
            return NO_REFERENCE, detail
        last = summary(problem, states[-1], profile(states[-1]))
        error = distance(last, answer["last"], may_be_mirrored="family.branch" in problem.keys)
        if answer["ending"] != "complete" or error > RIGHT_STATE or len(events) != len(true):
            return WRONG, f"{detail}; the last state differs by {error:.1e}"
        difference = max(difference, error)
    tolerance = 3 * answer["uncertainty"] + (1e-4 + 10 * difference) * scale
    # A family that ends early must still be right as far as it goes.
    pairs = zip(events, true, strict=False)
    if any(
        kind != true_kind or abs(place - true_place) > tolerance for (kind, place), (true_kind, true_place) in pairs
    ):
        return WRONG, detail
    if len(events) > len(true) and answer["ending"] != "lost":
        return WRONG, detail
    return (GAVE_UP, f"{detail}; {states.failure}") if states.failure else (RIGHT, detail)


def judge(problem, states, cache):
    """The ending, were there no warning; and why."""
    state = states[0]
    if fault := fault_in_identity(problem, state):
        return WRONG, f"not the state that was asked for: {fault}"
    answer = answer_for(problem, state, cache)
    if "failure" in answer:
        if problem.varied and states.failure:
            return GAVE_UP, states.failure
        if not problem.varied and state.stability == "undecided":
            return UNDECIDED, f"no reference either: {answer['failure']}"
        return NO_REFERENCE, answer["failure"]
    error = distance(summary(problem, state, profile(state)), answer["first"])
    if error > RIGHT_STATE:
        return WRONG, f"the state differs by {error:.1e}"
    return judge_family(problem, states, answer) if problem.varied else judge_rate(state, answer)


def fields_at(state, *coordinates):
    """The solver's state, with a row for each field. A radial grid takes only the first coordinate."""
    fields = state.values.reshape(-1, *state.grid.shape)
    return np.array([state.grid.resample(each, *coordinates[: len(state.grid.shape)]) for each in fields])


def fault_beyond(problem, state):
    """Why this is not the state that was asked for, as seen along a ray; or None."""
    settings, r = problem.settings, np.linspace(0.01, 60, 3000)
    if settings.get("stationary.frequency", state.frequency) != state.frequency:
        return f"its frequency is {state.frequency}"
    r = r[r < problem.period / 2] if problem.is_ring else r
    fields = fields_at(state, r, 0 * r)
    zeros = count_zeros((fields[0] / fields[0][np.abs(fields[0]).argmax()]).real, 1e-2)
    if problem.zeros not in (None, zeros):
        return f"it has {zeros} zeros, not {problem.zeros}"
    if (
        problem.period
        and not problem.is_ring
        and np.abs(fields[0, r > problem.period]).max() > np.abs(fields).max() / 2
    ):
        return "it fills the lattice"
    texts = [settings.get(f"fields.{name}.guess", settings.get("stationary.guess")) for name in problem.names]
    if all(texts) and problem.zeros is None:
        guess = np.array([galerkin.evaluate(text, x=r, r=r) for text in texts])
        if (overlap := abs(np.vdot(guess, fields)) / np.linalg.norm(guess) / np.linalg.norm(fields)) < 0.5:
            return f"its overlap with the guess is {overlap:.2f}"
    return None


def judge_beyond(problem, states, cache):
    (state,) = states
    if fault := fault_beyond(problem, state):
        return WRONG, f"not the state that was asked for: {fault}"
    compute = partial(galerkin.answer, problem, partial(fields_at, state), state.frequency)
    answer = cached(problem, cache, compute, state.mass, lambda stored: np.isclose(stored, state.mass, 1e-6))
    if "failure" in answer:
        detail = f"{state.stability} with rate {state.growth_rate:.6g}, and no reference: {answer['failure']}"
        return UNDECIDED if state.stability == "undecided" else NO_REFERENCE, detail
    frequency_error = abs(state.frequency - answer["frequency"]) / max(abs(answer["frequency"]), 1)
    error = max(answer["change"], abs(state.mass / answer["mass"] - 1) / 2, frequency_error)
    return (WRONG, f"the state differs by {error:.1e}") if error > RIGHT_STATE else judge_rate(state, answer)


def solve(problem):
    if problem.varied:
        return nls_solver.family(problem.settings, stability=False)
    state = nls_solver.stationary_state(problem.settings)
    _ = state.stability  # it is worked out on first use, and may warn
    return [state]


def outcome(seed, cache=None, beyond=False):
    """How the solver does on the problem of this seed. References are kept in the directory `cache`, if given."""
    problem = stationary_beyond.draw(seed) if beyond else draw(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nls_solver.SolverWarning)
        try:
            states, failure = solve(problem), None
        except nls_solver.NumericsError as error:
            states, failure = None, str(error)
    messages = [str(warning.message) for warning in caught if issubclass(warning.category, nls_solver.SolverWarning)]
    is_good_grid = not any(GRID_WARNING.search(message) for message in messages)
    if states is None:
        return Outcome(GAVE_UP, is_good_grid, failure)
    ending, detail = (judge_beyond if beyond else judge)(problem, states, cache)
    # That a family ended early does not excuse a wrong event before its end.
    excuses = [message for message in messages if not (problem.varied and message == states.failure)]
    if ending in (WRONG, NO_REFERENCE) and (excuses or not is_good_grid):
        return Outcome(WARNED, is_good_grid, f"{detail}; {messages[0]}")
    return Outcome(ending, is_good_grid, detail)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "STOP"), help="as in range()")
    parser.add_argument("--beyond", action="store_true", help="100 states beyond one field on the line")
    parser.add_argument("--cache", type=Path, default=Path("output"), help="for references; clear it if they change")
    parser.add_argument("--verbose", action="store_true", help="print every case")
    arguments = parser.parse_args()
    counts, beyond = Counter(), arguments.beyond
    for seed in tqdm(range(*arguments.seeds or [100 if beyond else 300]), disable=None):
        result = outcome(seed, arguments.cache, beyond)
        problem = stationary_beyond.draw(seed) if beyond else draw(seed)
        subject = stationary_beyond.group_of(seed) if beyond else "families" if problem.varied else "states"
        counts[subject, result.is_good_grid, result.ending] += 1
        is_expected = result.ending == RIGHT or (result.ending == WARNED and not result.is_good_grid)
        if arguments.verbose or not is_expected:
            grid = "good grid" if result.is_good_grid else "other grid"
            tqdm.write(f"seed {seed}, {problem.kind}, {grid}: {result.ending}: {result.detail}\n    {problem.settings}")
    for subject in stationary_beyond.GROUPS if beyond else ("states", "families"):
        for is_good_grid in (True, False):
            row = ", ".join(f"{counts[subject, is_good_grid, ending]} {ending}" for ending in ENDINGS)
            print(f"{subject}, on {'good' if is_good_grid else 'other'} grids: {row}")


if __name__ == "__main__":
    main()
