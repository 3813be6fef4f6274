"""What nls-stationary prints."""

from itertools import groupby

from .._common.console import table
from .bands import Bands
from .bifurcations import BRANCH
from .levels import Levels
from .state import Family, StationaryState, field_masses
from .verdict import UNDECIDED

_SHOWN_MODES = 4


def states_report(states: Family) -> str:
    return _family_report(states) if states._varied else _state_report(states[0], states._has_stability)


def _state_report(state: StationaryState, has_stability: bool) -> str:
    rows = [(name, f"{getattr(state, name):.10g}") for name in ("frequency", "mass", "energy", "peak")]
    rows.append(("residual", f"{state.residual:.1e}"))
    rows += [("extent", "it fills the periodic box")] * state._is_on_ring
    rows += [(name, f"{value:.10g}") for name, value in (state.observables | field_masses(state)).items()]
    if has_stability:
        growth = UNDECIDED if state.stability == UNDECIDED else f"{state.growth_rate:.8g}: {state.stability}"
        modes = [f"{mode:.7g}" for mode in state.modes[:_SHOWN_MODES]] + ["…"] * (len(state.modes) > _SHOWN_MODES)
        growth += "" if state.azimuthal_index is None else f", at azimuthal index {state.azimuthal_index}"
        rows.append(("growth rate", growth))
        if state.grid.ndim == 1:
            rows.append(("internal modes", ", ".join(modes) or "none"))
    return f"found a stationary state\n{table(rows)}"


def _family_report(states: Family) -> str:
    """Of each branch: its ends, its events, and the first state of each stretch of like stability."""
    lines = [f"found {len(states)} states"]
    for number, group in groupby(states, lambda state: state.branch):
        branch, rows, before = list(group), [], ""
        for state in branch:
            verdict = state.stability if states._has_stability and not state.event else before
            if state.event or verdict != before or state is branch[0] or state is branch[-1]:
                remark = state.event.replace(BRANCH, "branch point") or verdict
                text = f"frequency {state.frequency:.8g}, mass {state.mass:.8g}" + (f": {remark}" if remark else "")
                rows.append((f"{states._varied} = {state.parameter:.8g}", text))
            before = verdict
        lines += [f"branch {number}"] * bool(states[-1].branch) + [table(rows)]
    return "\n".join(lines)


def levels_report(levels: Levels) -> str:
    rows = [
        (f"level {number}", f"eigenvalue {value:.10g}" + ("" if is_bound else ": not bound"))
        for number, (value, is_bound) in enumerate(zip(levels.eigenvalues, levels.bound, strict=True))
    ]
    return f"{levels.bound.sum()} of these {len(rows)} linear levels are bound\n{table(rows)}"


def bands_report(bands: Bands) -> str:
    rows = [
        (f"band {number}", f"eigenvalues {low:.10g} to {high:.10g}") for number, (low, high) in enumerate(bands.edges)
    ]
    rows += [("gap", f"frequencies {-high:.10g} to {-low:.10g}") for low, high in bands.gaps()]
    return f"the first {len(bands.edges)} bands of the lattice of period {bands.period:.10g}\n{table(rows)}"
