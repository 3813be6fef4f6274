"""The former names of the members of `Grid` and `Operator`, which users' programs may call or override."""

from importlib import import_module
from typing import Any, ClassVar

from ._domain import Domain


class FormerNames:
    """Gives each member in `_renamed` both its names, whichever of them a subclass defines."""

    _renamed: ClassVar[dict[str, str]] = {"objection": "check_decay"}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for names in cls._renamed.items():
            definitions = [vars(base)[name] for base in cls.__mro__ for name in names if name in vars(base)]
            for name in names if definitions else ():
                setattr(cls, name, definitions[0])


def _solver(module: str) -> Any:
    """Advice and captions name config keys, so the solver writes them. Only the methods below import it."""
    return import_module(f"nls_solver.{module}")


class FormerGridMembers(FormerNames):
    _renamed: ClassVar[dict[str, str]] = {
        "mode_heights": "mode_index",
        "on_the_line": "resample",
        "shortfall": "limiting_factor",
        "top": "high_mode_threshold",
        "top_share": "high_mode_fraction",
    }
    domain: ClassVar[Domain]
    stands_for_line: ClassVar[bool]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own = vars(cls)
        if "domain" not in own:  # such a grid told its domain by the members that it defined
            if not own.get("stands_for_line", cls.domain is not Domain.PERIODIC):
                cls.domain = Domain.PERIODIC
            elif cls.domain.is_box or "edge" in own:
                cls.domain = Domain.ISOLATED
        cls.stands_for_line = cls.domain is not Domain.PERIODIC

    @property
    def caption(self) -> str:
        return _solver("_problem.grids").grid_caption(self)

    def objection(self, values: Any) -> str | None:
        return _solver("_advice").if_not_decaying(self, values)

    def advice(self, shortfall: str, at_start: bool, may_release: bool = False) -> tuple[str, str]:
        return _solver("_advice").better_grid(self, shortfall, at_start, may_release)
