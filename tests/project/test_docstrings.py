"""Every public function and class has a NumPy-style docstring, with examples that run."""

import doctest
import enum
import inspect
import re
from functools import cached_property
from importlib import import_module

import pytest

PACKAGES = ("nls_solver", "operators", "integrators")

# Users get these from a function, and never call their constructors.
RESULTS = {"Config", "Family", "GroundState", "Levels", "Run", "StationaryState", "Verification"}


def public_objects():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            item = getattr(package, name)
            if inspect.isclass(item) or inspect.isfunction(inspect.unwrap(item)):
                yield f"{package.__name__}.{name}", item


PUBLIC = dict(public_objects())


def sections(item):
    """The text of each section of the item's own docstring, by its heading."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(item.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def documented_names(item):
    """The names that head the entries under Parameters and Attributes. One entry may list several."""
    text = "\n".join(sections(item).get(heading, "") for heading in ("Parameters", "Attributes"))
    return {name for entry in re.findall(r"(?m)^[^\s:][^:\n]*", text) for name in re.findall(r"\w+", entry)}


def docstrings(name, item):
    """The item's docstring and, for a class, those of its members, also the inherited ones."""
    yield name, item.__doc__
    for owner in item.__mro__ if inspect.isclass(item) else ():
        if owner.__module__.startswith(PACKAGES):
            for attribute, member in vars(owner).items():
                is_field = attribute in getattr(owner, "__dataclass_fields__", ())  # its default may be NumPy's
                if not is_field and (inspect.isroutine(member) or isinstance(member, property | cached_property)):
                    yield f"{owner.__name__}.{attribute}", member.__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_there_are_examples_and_they_pass(name, tmp_path, monkeypatch):
    parser = doctest.DocTestParser()
    assert parser.get_examples(sections(PUBLIC[name]).get("Examples", "")), "no doctest under Examples"
    for label, text in docstrings(name, PUBLIC[name]):
        test = parser.get_doctest(inspect.cleandoc(text or ""), {"__name__": "__main__"}, label, None, 0)
        if test.examples:
            (tmp_path / label).mkdir()
            monkeypatch.chdir(tmp_path / label)
            report = []
            assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, "".join(report)


def takes_documented_arguments(item):
    if not inspect.isclass(item):
        return True
    return not issubclass(item, BaseException | enum.Enum | list) and item.__name__ not in RESULTS


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if takes_documented_arguments(item)])
def test_every_parameter_is_documented(name):
    item = PUBLIC[name]
    documented = documented_names(item)
    for base in item.__mro__[1:] if inspect.isclass(item) else ():
        documented |= documented_names(base) & set(getattr(base, "__dataclass_fields__", ()))
    is_protocol = getattr(item, "_is_protocol", False)  # it has no constructor, but shows (*args, **kwargs)
    parameters = () if is_protocol else inspect.signature(item).parameters
    assert [parameter for parameter in parameters if parameter not in documented] == []


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if not inspect.isclass(item)])
def test_a_returned_value_is_documented(name):
    returned = inspect.signature(PUBLIC[name]).return_annotation
    is_bare_context_manager = str(returned).endswith("Iterator[None]")
    if returned not in (None, "None") and not is_bare_context_manager:
        assert sections(PUBLIC[name]).keys() & {"Returns", "Yields"}
