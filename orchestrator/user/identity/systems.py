"""Numbers that say what a system is, by its alternative's value and its scenario, and never by its place in a list."""

import contextlib
import dataclasses
import functools
import hashlib
import itertools
import os
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchestrator.errors import UserError
from orchestrator.user.alternatives.grid import Grid
from orchestrator.user.calling.program import Program
from orchestrator.user.code.files import gather
from orchestrator.user.digests import digest
from orchestrator.user.identity.hasher import DependencyHasher
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints

MASK = 2**63 - 1  # hashes are added modulo 2⁶³
SCALARS = (int, float, str, bool, type(None))
MOST_FILES = 10_000  # that are read of a folder


class SystemIds(NamedTuple):
    """An id is a sum of hashes, one for each parameter, so the ids of a grid follow from its axes alone."""

    streams: Ints  # by system: addresses its random numbers, unless those are common to all
    runs: Ints  # by system: keys its stored runs. It also covers the files that the system names
    files: set[str]  # the names of those files


class CellHashes:
    """Hashes one parameter's value, and the files that it names."""

    def __init__(self, lasting: Iterable[tuple[Any, Any]] = ()) -> None:
        """The `lasting` names and values keep the hashes that they have now, whatever the model's calls do to them."""
        self.named: set[str] = set()  # the names of the files that were hashed
        self.files = functools.cache(functools.partial(_file_hash, named=self.named))
        self._of_scalar = functools.lru_cache(maxsize=100_000, typed=True)(self._of_any)
        self._lasting = {(name, id(value)): (value, self._of_any(name, value)) for name, value in lasting}

    def of(self, name: object, value: Any) -> tuple[int, int]:
        if type(value) in SCALARS:
            return self._of_scalar(name, value)
        known = self._lasting.get((name, id(value)))
        return self._of_any(name, value) if known is None else known[1]

    def _of_any(self, name: object, value: Any) -> tuple[int, int]:
        value = value.item() if type(value) in (np.int64, np.float64, np.str_, np.bool_) else value
        value = int(value) if type(value) is float and value.is_integer() else value
        own = repr(value) if type(value) in SCALARS else [DependencyHasher().of(value)]
        return _hash(name, own), sum(map(self.files, _texts(value))) & MASK


def system_ids(problem: UserProblem, scenarios: int, cells: CellHashes | None = None) -> SystemIds:
    """The ids for a stage with this many scenarios, which are the problem's own or else are drawn from its inputs."""
    given, cells = problem.alternatives, cells or CellHashes()
    of_alternatives = _hashes(given.values, given.label_at, cells)
    if problem.scenarios:
        listed = _hashes(problem.scenarios, str, cells).tolist()
        of_scenarios = np.array([(_hash("scenario", stream), of_files) for stream, of_files in listed])
    else:
        of_scenarios = np.array([(_hash("draw", scenarios, at) if scenarios > 1 else 0, 0) for at in range(scenarios)])
    streams, of_files = (of_alternatives[:, None] + of_scenarios).reshape(-1, 2).T
    if isinstance(problem.call, Program):
        of_files = of_files + _of_arguments(problem, problem.call, scenarios, cells.files)
    return SystemIds(streams & MASK, (streams + of_files) & MASK, cells.named)


def _hash(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(ascii(parts).encode()).digest()[:8], "little") & MASK


def _hashes(values: Sequence[Any], label_at: Callable[[int], str], cells: CellHashes) -> Ints:
    """For each value, its own hash and that of the files which it names."""

    def of_row(value: Any) -> tuple[int, ...]:
        parts = [cells.of(name, cell) for name, cell in _cells(value)]
        return tuple(sum(column) & MASK for column in zip((0, 0), *parts, strict=True))

    if isinstance(values, Grid):
        hashes = np.zeros((len(values), 2), np.int64)
        for (name, axis), places in zip(values.axes.items(), values.positions.T, strict=True):
            hashes += np.array([cells.of(name, value) for value in axis])[places]
    else:
        hashes = np.array([of_row(value) for value in values], np.int64)
    # Each alternative needs runs of its own, so one whose value is listed already is told apart by its label.
    twins = np.setdiff1d(np.arange(len(hashes)), np.unique(hashes[:, 0] & MASK, return_index=True)[1], True)
    hashes[twins, 0] += np.array([_hash("twin", label_at(at)) for at in twins.tolist()], np.int64)
    return hashes & MASK


def form_of(values: Sequence[Any] | dict[Any, list[Any]]) -> str:
    """A digest of what ids leave out, though a model could tell it: the order of parameters, and 2 from 2.0.

    `values` are the alternatives, or else each parameter's.
    """
    if isinstance(values, dict):
        cells = ((at, name, cell) for at, (name, axis) in enumerate(values.items()) for cell in axis)
    else:
        cells = ((at, name, cell) for value in values for at, (name, cell) in enumerate(_cells(value)))
    return digest(sorted(map(repr, {(at, name, isinstance(cell, float)) for at, name, cell in cells})))


def _cells(value: Any) -> Iterable[tuple[Any, Any]]:
    return value.items() if type(value) is dict else [(None, value)]


def _of_arguments(problem: UserProblem, program: Program, scenarios: int, files: Callable[[str], int]) -> Ints:
    """By system, the hash of the files that a program's arguments name, as in `cases/{x}.cfg` or `--in=a.cfg`."""
    hashes = []
    under = problem.scenarios or [problem.example_scenario] * scenarios
    for alternative, scenario in itertools.product(problem.alternatives.values, under):
        # A fixed argument that names a file is part of the model, and not of one system.
        filled = set(program.command(alternative, scenario, 0, "")) - {sys.executable}
        texts = (filled - set(program.arguments)) | {argument.partition("=")[2] for argument in filled}
        hashes.append(sum(map(files, texts)) & MASK)
    return np.array(hashes, np.int64)


def _texts(value: Any, depth: int = 4) -> Iterator[str]:
    """The strings and paths in a value."""
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, functools.partial):
        yield from _texts([*value.args, value.keywords], depth)
    elif depth and type(value) not in SCALARS and not isinstance(value, type | types.FunctionType):
        if isinstance(value, list | tuple | set | frozenset):
            parts: Iterable[Any] = value
        elif dataclasses.is_dataclass(value):
            parts = [getattr(value, each.name, None) for each in dataclasses.fields(value)]
        else:
            parts = (value if isinstance(value, Mapping) else getattr(value, "__dict__", {})).values()
        for part in parts:
            yield from _texts(part, depth - 1)


def _file_hash(text: str, named: set[str]) -> int:
    """The hash of the contents of the file or folder that `text` names, or 0 if it names none. Adds to `named`."""
    if not text.strip("./\\") or not os.path.exists(text):  # noqa: PTH110  (unlike Path.exists, it never raises)
        return 0
    top, contents = Path(text), []
    paths = [top, *itertools.islice(top.rglob("*"), MOST_FILES)]
    if top / ".lock" in paths:  # it is an output folder
        return 0
    for path in sorted(paths):
        with contextlib.suppress(OSError, UserError):
            if path.is_file() and "__pycache__" not in path.parts:
                with path.open("rb") as file:
                    contents.append((str(path), hashlib.file_digest(file, "sha256").hexdigest()))
                named.add(path.name)
    return _hash(contents, gather([top]).digest if top.suffix == ".py" else "") if contents else 0
