"""A network from a file: a row for each link, with its two nodes and its believed time."""

import numpy as np

from orchestrator.data import names, readings
from orchestrator.data.source import DataFile, option
from orchestrator.data.table import Table
from orchestrator.errors import UserError
from simulators.links import Links

_TAILS = {"from", "source", "src", "origin", "tail", "start", "init", "u"}
_HEADS = {"to", "target", "dst", "dest", "destination", "head", "end", "term", "v"}
_SPREADS = {"sd", "std", "stdev", "stddev", "deviation", "sigma"}
_VARIANCES = {"variance", "var"}
_TRUTHS = {"truth", "true", "actual"}
_TIMES = {"mean", "minutes", "seconds", "time", "duration", "cost", "weight"}


def read_links(source: DataFile) -> Links:
    table = Table(source)
    if table.width < 3 or (not table.header and table.width > 3):
        raise UserError(f"{table.path} needs the columns from, to and minutes, and a header if it has more")
    left = list(range(table.width))

    def take(words: set[str]) -> int | None:
        found = [at for at in left if names.has_word(table.name(at), words)]
        found = [at for at in found if names.words(table.name(at))[0] in words] or found  # 'to', not 'time to drive'
        if len(found) > 1:
            raise UserError(f"{table.path}: {' and '.join(map(table.title, found))} seem to hold the same. Keep one.")
        return left.pop(left.index(found[0])) if found else None

    mean = None if source.column is None else left.pop(table.column(source.column))
    sd, variance, truth = take(_SPREADS), take(_VARIANCES), take(_TRUTHS)
    tail, head = (take(_TAILS), take(_HEADS)) if table.header else (0, 1)
    if tail is None or head is None:
        raise UserError(f"{table.path}: name the columns of the nodes from and to. It has {', '.join(table.header)}")
    if mean is None:
        mean = _column_of_times(table, [at for at in left if at not in (tail, head)])
    if table.kind(mean) not in ("number", "malformed", None):
        raise UserError(f"{table.path}: column {table.title(mean)} must hold plain numbers, such as minutes")

    def numbers(column: int | None) -> np.ndarray | None:
        return None if column is None else table.numbers([column])[:, 0]

    spread = numbers(sd) if variance is None or sd is not None else np.sqrt(table.numbers([variance])[:, 0])
    links = Links(_nodes(table, tail), _nodes(table, head), table.numbers([mean])[:, 0], spread, numbers(truth))
    roles = {"from": tail, "to": head, "time": mean, "sd": sd, "variance": variance, "truth": truth}
    what = ", ".join(f"{role} in column {table.title(at)}" for role, at in roles.items() if at is not None)
    level = float(links.mean.mean())
    readings.record(
        readings.Reading("links", source.file, what, len(table), "link", level, table.unit(mean), False, table.warnings)
    )
    return links


def _column_of_times(table: Table, left: list[int]) -> int:
    if not table.header:
        return left[0]
    numeric = [at for at in left if table.kind(at) in ("number", "malformed") and not table.counts_rows(at)]
    named = [at for at in left if names.has_word(table.name(at), _TIMES)]
    if len(found := named or numeric) != 1:
        columns = ", ".join(table.header[:20])
        raise UserError(f"{table.path}: which of {columns} holds the times? Name it with {option('column: NAME')}")
    return found[0]


def _nodes(table: Table, column: int) -> list[str]:
    nodes = table.texts(column).to_pylist()
    if "" in nodes:
        raise UserError(f"{table.place(nodes.index(''), column)}: the node is missing")
    return nodes
