"""A table of runs that were made elsewhere: a row for each run, or a column for each alternative."""

import contextlib
import itertools
import math
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from orchestrator.console import counted
from orchestrator.data import holes, names, readings
from orchestrator.data.cells import MISSING, is_number
from orchestrator.data.frames import frame_of
from orchestrator.data.records import column_of
from orchestrator.data.sheet import matching
from orchestrator.data.source import DataFile, as_data_file
from orchestrator.data.table import Table
from orchestrator.data.totals import MEANS, SUMS, labelled_rows, refuse_unlabelled_totals, total_at
from orchestrator.data.typed import sheet_of_frame
from orchestrator.errors import UserError
from simulators.arrays import PLAIN_OUTPUT

IN_MEMORY = "the table"
REMEDY = (
    "Runs that go missing are often the unusual ones. Make them again and fill them in or, if they were lost by pure "
    "chance, say missing_at_random=true."
)
UNEQUAL = "The alternatives differ in their number of runs. This assumes that no run was left out for what it gave."
NO_RUNS = "Make its runs again, or take it out of the table to compare the rest."
MOST_NAMED = 4
_SUMMARIES = rf"{SUMS}|{MEANS}|min(?:imum)?|max(?:imum)?|half[ -]?width|std\.?|variance|count"
_ANY_MISSING = "|".join(map(re.escape, MISSING))
_RUN_NUMBERS = {"replication", "replications", "rep", "run", "seed", "iteration", "trial"}

Numbering = tuple[str, np.ndarray]  # a column's name, and each run's label in it


class RunsMade(NamedTuple):
    """The runs in a table. Each alternative's runs are in the order in which they are to be paired."""

    alternatives: list[Any]
    places: np.ndarray  # each run's index in `alternatives`
    outputs: dict[str, np.ndarray]
    doubt: str | None = None  # why the runs may be a biased sample
    notes: tuple[str, ...] = ()  # what is assumed of the runs that the table lacks
    lacking: np.ndarray | None = None  # by alternative, the share of runs that may have been lost unnoticed
    parameter: str | None = None  # the name of the column that tells the alternatives apart, if only one does

    def at(self, rows: np.ndarray) -> "RunsMade":
        return self._replace(places=self.places[rows], outputs={name: own[rows] for name, own in self.outputs.items()})


def read_runs(
    given: Any,
    alternative: str | Sequence[str] | None,
    replication: str | None,
    needed: list[str],
    first: Any = None,
    missing_at_random: bool = False,
    optional: Collection[str] = (),
) -> RunsMade:
    """Read the runs of a file or a DataFrame. With `first`, keep only that many runs of each alternative.

    The `needed` names are outputs, but for the alternatives' parameters and those `optional` ones that it lacks.
    The other optional ones may have blanks.
    """
    table = _table_of(given)
    needed = [name for name in needed if name not in optional or table.find(name) is not None]
    pairing = None if replication is None else table.column(str(replication))
    keys: list[int] = []
    if alternative is None:
        runs, rows, what = _by_column(table, pairing, needed)
    else:
        named = alternative if isinstance(alternative, list | tuple) else [alternative]
        keys = [table.column(str(name)) for name in named]
        needed = [name for name in needed if name not in map(table.name, keys)]
        _refuse_summaries(table, keys)
        table = _without_blanks(table, keys, pairing, needed, missing_at_random)
        runs, rows, what = _by_row(table, keys, pairing, needed, optional)
    numberings = _numberings(table, keys, pairing, needed, runs, rows)
    counts = np.bincount(runs.places)
    if first is not None:
        kept = _first_of_each(table, runs, next((own for _, own in numberings if holes.is_count(own)), rows), first)
        runs, rows, numberings = runs.at(kept), rows[kept], [(name, own[kept]) for name, own in numberings]
    if pairing is None:  # runs are compared in pairs, so shuffle them to make the table's order irrelevant
        order = np.random.default_rng(0).permutation(np.lexsort([*runs.outputs.values(), runs.places]))
    else:
        order = _paired(table, pairing, runs, rows)
    what += ", not paired" if pairing is None else f", paired by {table.title(pairing)}"
    file = None if table.source.file == IN_MEMORY else table.source.file
    readings.record(readings.Reading("runs", file, what, len(order), "run", warnings=table.warnings))
    lacking = _holes(table, runs, rows, numberings, is_wide=alternative is None)
    if lacking and not missing_at_random:
        return runs.at(order)._replace(doubt=f"{lacking} So no guarantee is given. {REMEDY}")
    if lacking:
        return runs.at(order)._replace(notes=(f"{lacking} This assumes that they are missing by pure chance.",))
    if not np.ptp(counts):
        return runs.at(order)
    # Only numbers that restart for each alternative reveal losses. One running count may have been added later.
    is_numbered = alternative is not None and any(holes.restarts(own) for _, own in numberings)
    is_accounted_for = missing_at_random or pairing is not None or is_numbered
    return runs.at(order)._replace(notes=(UNEQUAL,), lacking=None if is_accounted_for else 1 - counts / counts.max())


def too_short(labels: list[str]) -> str:
    """The warning for a selection that depends on the alternatives `labels`, which have fewer runs than another."""
    return (
        f"No guarantee is given, since there are fewer runs of {'; '.join(labels[:MOST_NAMED])} than of another "
        "alternative, and the answer would not stand if the rest were lost for being bad. Make up the number or, if "
        "they were never made, say missing_at_random=true."
    )


def _without_blanks(table: Table, keys: list[int], pairing: int | None, needed: list[str], skips: bool) -> Table:
    """The table without the rows that lack an output."""
    numeric = [at for at in range(table.width) if table.kind(at) == "number" and not _numbers_runs(table, at)]
    is_whole = np.ones(len(table), bool)
    for at in [table.column(name) for name in needed] or [at for at in numeric if at not in (*keys, pairing)]:
        is_whole &= ~matching(table.texts(at), _ANY_MISSING)
        if not (is_whole.all() or (skips and is_whole.any())):
            raise UserError(f"{table.place(int(is_whole.argmin()), at)}: the value is missing. {REMEDY}")
    if is_whole.all():
        return table
    owners = list(zip(*(column_of(table, at) for at in keys), strict=True))
    kept = set(itertools.compress(owners, is_whole))
    for owner in (owner for owner in owners if owner not in kept):
        raise UserError(f"{table.path}: no run of {', '.join(map(str, owner))} has a value. {NO_RUNS}")
    table.warnings.append(f"{counted(int((~is_whole).sum()), 'row')} with a missing value left out.")
    return table.with_rows(np.flatnonzero(is_whole))


def _numberings(
    table: Table, keys: list[int], pairing: int | None, needed: list[str], runs: RunsMade, rows: np.ndarray
) -> list[Numbering]:
    """Every column that numbers the runs. An output that the question names is never taken for one."""
    if pairing is not None:
        return [(table.name(pairing), _run_labels(table, pairing)[rows])]
    unasked = [(name, own) for name, own in runs.outputs.items() if keys and name not in needed]
    found = [(name, own) for name, own in unasked if holes.numbers_runs(own, runs.places)]
    for at in range(table.width):
        if at not in keys and _numbers_runs(table, at):
            with contextlib.suppress(UserError):  # a column that cannot be read numbers nothing
                found.append((table.name(at), holes.as_numbers(_run_labels(table, at)[rows], runs.places)))
    return found


def _first_of_each(table: Table, runs: RunsMade, numbers: np.ndarray, first: Any) -> np.ndarray:
    """Which runs are among each alternative's `first`, by their `numbers`."""
    if not isinstance(first, int | np.integer) or first < 2:
        hint = ". The column that numbers the runs is replication=" * isinstance(first, str)
        raise UserError(f"replications must be a whole number of at least 2, not {first!r}{hint}")
    order = np.argsort(numbers, kind="stable")
    each = holes.by_alternative(order, runs.places[order])
    outputs = [own for own in runs.outputs.values() if not holes.numbers_runs(own, runs.places)]
    for alternative, own in zip(runs.alternatives, each, strict=False):
        if len(own) < first:
            raise UserError(f"{table.path}: replications is {first}, but {alternative} has {counted(len(own), 'run')}")
        if len(own) > first and any(holes.has_trend(values[own], len(each) * len(outputs)) for values in outputs):
            raise UserError(
                f"{table.path}: the runs of {alternative} seem sorted by value, so the first {first} are no fair "
                "sample. Leave out replications."
            )
    return np.sort(np.concatenate([own[:first] for own in each]))


def _holes(table: Table, runs: RunsMade, rows: np.ndarray, numberings: list[Numbering], is_wide: bool) -> str | None:
    """A sentence on the runs that are missing, by blank cells or by the runs' numbers."""
    counts, length = np.zeros(len(runs.alternatives), np.int64), int(rows.max()) + 1
    if is_wide:
        (values,) = runs.outputs.values()
        columns = holes.by_alternative(np.arange(len(rows)), runs.places)
        counts += [holes.in_column(rows[own], values[own], length) for own in columns]
        counts += len(holes.skipped(table.body.lines[:length]))
    sign = "By its blank cells"
    for name, labels in numberings:
        if ((skipped := holes.in_numbering(labels, runs.places)) > counts).any():
            counts, sign = np.maximum(counts, skipped), f"By its column '{name}'" if name else "By its index"
    if not counts.any():
        return None
    lacking = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    named = "; ".join(f"{counts[at]:,} of {runs.alternatives[at]}" for at in lacking[:MOST_NAMED])
    more = f", and some of {len(lacking) - MOST_NAMED:,} more" * (len(lacking) > MOST_NAMED)
    return f"{sign}, the table has holes, where runs are missing: {named}{more}."


def _run_labels(table: Table, column: int) -> np.ndarray:
    is_numeric = table.kind(column) == "number"
    return table.numbers([column], -math.inf).ravel() if is_numeric else np.array(table.texts(column).to_pylist())


def _table_of(given: Any) -> Table:
    if source := as_data_file(given):
        return Table(source, always_header=True)
    source = DataFile(IN_MEMORY)
    return Table(source, True, sheet_of_frame(frame_of(given, IN_MEMORY), source.path))


def _numbers_runs(table: Table, column: int) -> bool:
    words = set(names.words(table.name(column)))
    is_named_so = bool(words & _RUN_NUMBERS) and words <= _RUN_NUMBERS | {"number", "no", "nr", "id", "#", "random"}
    return is_named_so or names.is_identifier(table.name(column)) or not table.name(column)


def _refuse_summaries(table: Table, names_of_alternatives: Sequence[int] = ()) -> None:
    """Refuse rows of summary statistics. An alternative that is called "average" is told by having several runs."""
    rows = labelled_rows(table, _SUMMARIES)
    for row in rows[:100]:
        cells = table.body.row(row).cells
        own = [at for at in names_of_alternatives if pc.sum(pc.equal(table.texts(at), cells[at])).as_py() > 1]
        if not own or any(
            not is_number(cell) and at not in own and table.kind(at) == "number" for at, cell in enumerate(cells)
        ):
            raise total_at(table, row)


def _by_row(
    table: Table, keys: list[int], pairing: int | None, needed: list[str], optional: Collection[str]
) -> tuple[RunsMade, np.ndarray, str]:
    cells = list(zip(*(column_of(table, at) for at in keys), strict=True))
    place_of = {key: place for place, key in enumerate(dict.fromkeys(cells))}
    alternatives = [
        key[0] if len(keys) == 1 else dict(zip(map(table.name, keys), key, strict=True)) for key in place_of
    ]
    wanted = {table.column(name): name for name in needed}
    outputs = {name: table.numbers([at], -math.inf).ravel() for at, name in wanted.items()}
    for name in sorted(optional):
        if (at := table.find(name)) is not None and at not in (*keys, *wanted) and table.kind(at) == "number":
            wanted[at], outputs[name] = name, _with_blanks(table, at)
    for at in range(table.width):
        if at not in (*keys, pairing, *wanted) and table.kind(at) == "number" and not _numbers_runs(table, at):
            try:
                outputs[table.name(at)] = table.numbers([at], -math.inf).ravel()
            except UserError as error:
                if not needed:
                    raise
                table.warnings.append(f"Column {table.title(at)} is left out: {error}")
    if not outputs:
        raise UserError(f"{table.path} has no column of numbers to judge by")
    what = f"{len(alternatives):,} alternatives from {', '.join(map(table.title, keys))}"
    what += f", and the outputs {', '.join(outputs)}"
    places, parameter = np.array([place_of[key] for key in cells]), table.name(keys[0]) if len(keys) == 1 else None
    return RunsMade(alternatives, places, outputs, parameter=parameter), np.arange(len(table)), what


def _with_blanks(table: Table, column: int) -> np.ndarray:
    """A column's numbers, with NaN where they are missing."""
    values, rows = np.full(len(table), np.nan), np.flatnonzero(~matching(table.texts(column), _ANY_MISSING))
    values[rows] = table.with_rows(rows).numbers([column], -math.inf).ravel()
    return values


def _by_column(table: Table, pairing: int | None, needed: list[str]) -> tuple[RunsMade, np.ndarray, str]:
    _refuse_summaries(table)
    others = [at for at in range(table.width) if at != pairing and not _numbers_runs(table, at)]
    columns = [at for at in others if table.kind(at) == "number"]
    repeating = [at for at in others if at not in columns and len(pc.unique(table.texts(at))) < len(table)]
    if columns and repeating and all(matching(table.texts(at), _ANY_MISSING).all() for at in repeating):
        raise UserError(f"{table.path}: column {table.title(repeating[0])} has no value. {NO_RUNS}")
    if len(columns) < 2 or repeating or len(needed) > 1 or (needed and table.find(needed[0]) is not None):
        raise UserError(
            f"{table.path}: name the column that says which alternative each row is a run of, with alternative=. "
            f"There are {', '.join(filter(None, table.header[:40]))}. Without it, each column must be an alternative."
        )
    if len(table) >= 5 and table.counts_rows(columns[0]):
        raise UserError(f"{table.path}: column {table.title(columns[0])} numbers the rows. Name it with replication=.")
    rows, values = [], []
    for at in columns:
        rows.append(np.flatnonzero([cell.casefold() not in MISSING for cell in table.texts(at).to_pylist()]))
        values.append((own := table.with_rows(rows[-1])).numbers([at], -math.inf).ravel())
        if table.source.differences is None and len(own) > 5:
            refuse_unlabelled_totals(own, at, values[-1], bare_rows=False)
    places = np.repeat(np.arange(len(columns)), list(map(len, rows)))
    runs = RunsMade(
        [table.name(at) for at in columns], places, {next(iter(needed), PLAIN_OUTPUT): np.concatenate(values)}
    )
    return runs, np.concatenate(rows), f"an alternative in each of {len(columns):,} columns"


def _paired(table: Table, column: int, runs: RunsMade, rows: np.ndarray) -> np.ndarray:
    """The order that pairs the runs, commonest replication first. An alternative's runs end at the first it lacks."""
    if not table.body.filled[:, column].all():
        raise UserError(f"{table.place(int(table.body.filled[:, column].argmin()), column)}: the value is missing")
    _, numbers, counts = np.unique(_run_labels(table, column)[rows], return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))[numbers]
    order = np.lexsort((ranks, runs.places))
    places, ranks = runs.places[order], ranks[order]
    if (twice := (np.diff(places) == 0) & (np.diff(ranks) == 0)).any():
        row = rows[order[twice.argmax() + 1]]
        raise UserError(
            f"{table.place(row, column)}: this alternative has replication {table.texts(column)[row]} twice"
        )
    in_step = ranks == np.arange(len(order)) - np.searchsorted(places, places)
    is_one_left_out = len(np.unique(places[in_step])) < len(np.unique(places))
    if is_one_left_out or np.count_nonzero(in_step) * 2 < len(order):
        raise UserError(
            f"{table.path}: the alternatives share too few values of {table.title(column)} to be paired. "
            "Leave out replication= to compare them unpaired."
        )
    if not in_step.all():
        table.warnings.append(
            f"{np.count_nonzero(~in_step):,} runs are left out, since other alternatives lack their replication."
        )
    return order[in_step]
