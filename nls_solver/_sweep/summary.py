"""summary.csv: one row for each member."""

import csv
import io
from pathlib import Path

from .._common.console import table
from .._config.fields import named_fields
from .._files import disk
from .._problem.names import standard_columns
from .._stationary.files import MEASURES
from .launch import Report
from .plan import Plan

NAME = "summary.csv"
DONE = ("finished", "max_amplitude")
_STATE_COLUMNS = [*MEASURES, "growth_rate", "stability"]


def _cell(value: object) -> object:
    """Quote text such as -rho, which a spreadsheet would read as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def earlier_members(directory: Path) -> list[str] | None:
    """The directories that an existing summary lists; None if no sweep wrote the file."""
    if not (directory / NAME).exists():
        return []
    rows = csv.DictReader((directory / NAME).read_text("utf-8", errors="replace").splitlines(keepends=True))
    try:
        if not {"status", "directory"} <= set(rows.fieldnames or ()):
            return None
        return [name for row in rows if (name := Path(row["directory"] or "").name) not in ("", "..")]
    except csv.Error:
        return None


class Summary:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.reports: dict[str, Report] = {
            member.name: {"status": "pending" if member.config else "refused", "reason": member.error}
            for member in plan.members
        }

    def count(self, *statuses: str) -> int:
        return sum(report["status"] in statuses for report in self.reports.values())

    def _run_columns(self) -> list[str]:
        configs = [member.config for member in self._plan.members if member.config]
        layouts = sorted({(config["grid.dimensions"], tuple(named_fields(config))) for config in configs})
        return list(dict.fromkeys(["time", *(name for layout in layouts for name in standard_columns(*layout))]))

    def write(self) -> None:
        text = io.StringIO()
        writer = csv.writer(text)
        results = _STATE_COLUMNS if self._plan.is_stationary else self._run_columns()
        columns = ["status", "directory", *results, *self._plan.observables, "reason"]
        writer.writerow([*self._plan.members[0].values, *columns])
        for member in self._plan.members:
            report = self.reports[member.name] | {"directory": member.name}
            writer.writerow(map(_cell, [*member.values.values(), *(report.get(name, "") for name in columns)]))
        disk.replace_file(self._plan.directory / NAME, text.getvalue().encode())

    def __str__(self) -> str:
        rows = []
        for member in self._plan.members:
            report = self.reports[member.name]
            when = f" at t = {report['time']:.6g}" if "time" in report else ""
            when += f", {report['stability']}" if "stability" in report else ""
            reason = f": {report['reason']}" if report.get("reason") else ""
            rows.append((member.label, f"{report['status']}{when}{reason}"))
        done = self.count(*DONE)
        return f"{done} of {len(rows)} members are done; see {self._plan.directory / NAME}\n{table(rows)}"
