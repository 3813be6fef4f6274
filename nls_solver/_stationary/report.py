"""What nls-stationary prints."""

from collections.abc import Sequence

from .._common.console import table
from .levels import Levels
from .state import StationaryState, unconfirmed_growth

_SHOWN_MODES = 4


def state_report(state: StationaryState, stability: bool) -> str:
    rows = [(name, f"{getattr(state, name):.10g}") for name in ("frequency", "mass", "energy", "peak")]
    rows.append(("residual", f"{state.residual:.1e}"))
    if stability:
        growth = f"{state.growth_rate:.8g}: unstable" if state.growth_rate else "0: stable"
        if (doubted := unconfirmed_growth(state)) > state.growth_rate:
            growth += f" (a rate of {doubted:.1e} moved with the grid, and is left out)"
        modes = [f"{mode:.7g}" for mode in state.modes[:_SHOWN_MODES]] + ["…"] * (len(state.modes) > _SHOWN_MODES)
        rows += [("growth rate", growth), ("internal modes", ", ".join(modes) or "none")]
    return f"found a stationary state\n{table(rows)}"


def family_report(states: Sequence[StationaryState], varied: str, stability: bool) -> str:
    """The ends, the events, and the first state of each stretch of like stability."""
    rows, before = [], None
    for state in states:
        verdict = ("unstable" if state.growth_rate else "stable") if stability and not state.event else before
        if state.event or verdict != before or state is states[0] or state is states[-1]:
            remark = {"branch": "branch point"}.get(state.event, state.event) or verdict
            text = f"frequency {state.frequency:.8g}, mass {state.mass:.8g}" + (f": {remark}" if remark else "")
            rows.append((f"{varied} = {state.parameter:.8g}", text))
        before = verdict
    return f"found {len(states)} states\n{table(rows)}"


def levels_report(levels: Levels) -> str:
    rows = [
        (f"level {number}", f"eigenvalue {value:.10g}" + ("" if is_bound else ": not bound, or not resolved"))
        for number, (value, is_bound) in enumerate(zip(levels.eigenvalues, levels.bound, strict=True))
    ]
    return f"{levels.bound.sum()} of these {len(rows)} linear levels are bound\n{table(rows)}"
