"""`help()` is enough to use any bundled policy or rule, and its examples are true."""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re

import pytest

import policies
from orchestrator.config.catalogue import BUNDLED, Catalogue

MODULES = ["policies", *(module.name for module in pkgutil.walk_packages(policies.__path__, "policies."))]
CATALOGUE = Catalogue(BUNDLED)  # leaves out any `conf` folder in the working directory
ENTRIES = [(group, name) for group in ("policy", "solver", "selection", "stopping") for name in CATALOGUE.names(group)]


def class_of(group, name):
    return pkgutil.resolve_name(CATALOGUE.entry(group, name)["_target_"])


def own_docstring(cls):
    """Not `inspect.getdoc`, which falls back on a base class's."""
    return inspect.cleandoc(cls.__doc__ or "")


def section(docstring, title):
    """The indented lines under a Google-style heading, or nothing."""
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", docstring + "\n", re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_give_what_they_show(module):
    assert doctest.testmod(importlib.import_module(module), verbose=False).failed == 0


@pytest.mark.parametrize(("group", "name"), ENTRIES)
def test_the_docstring_describes_exactly_the_fields(group, name):
    cls = class_of(group, name)
    described = re.findall(r"^    (\w+):", section(own_docstring(cls), "Args"), re.MULTILINE)
    assert sorted(described) == sorted(field.name for field in dataclasses.fields(cls))


@pytest.mark.parametrize(("group", "name"), ENTRIES)
def test_the_docstring_has_an_example_of_its_own_class(group, name):
    cls = class_of(group, name)
    examples = doctest.DocTestParser().get_examples(section(own_docstring(cls), "Example"))
    assert any(f"{cls.__name__}(" in example.source for example in examples)
