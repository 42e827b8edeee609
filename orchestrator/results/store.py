"""Finished chunks and reference runs, filed under the fingerprint of all that determines them."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.results.chunk_result import ChunkResult, decode, unpack
from orchestrator.results.folder import PARTIAL, write

# Raise a version whenever a change alters the numbers that a config gives, so that old and new are never mixed. They
# are separate because a study's observations may have taken days, and stay valid when a policy changes.
SIMULATION_VERSION = 1  # of observations and true means
DECISION_VERSION = 3  # of what policies, rules and metrics make of them
GUARANTEE_VERSION = 2  # of the guarantee and of race, which only some cells use
SEARCH_VERSION = 1  # of the bundled solvers, and of the scores of any solver's recommendations


def fingerprint(description: dict[str, Any]) -> str:
    text = json.dumps({"results": SIMULATION_VERSION, **description}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def chunk_name(cell: str, replications: range) -> str:
    return f"{cell}/{replications.start}-{replications.stop}"


def reference_name(problem: str, system: int) -> str:
    return f"{problem}/reference-{system}"


class Store:
    def __init__(self, output: Path) -> None:
        self.folder = output / "store"
        self.damaged: set[str] = set()

    def put(self, name: str, content: bytes) -> None:
        write(self.folder / f"{name}.npz", content)

    def _read(self, name: str) -> bytes | None:
        try:
            return (self.folder / f"{name}.npz").read_bytes()
        except OSError:
            return None

    def clear_partial_files(self) -> None:
        """Remove the temporary files of a run that was killed while it wrote."""
        for path in [*self.folder.glob(f"*/.*{PARTIAL}"), *self.folder.parent.glob(f".*{PARTIAL}")]:
            path.unlink()

    def reference(self, problem: str, system: int) -> list[list[float]] | None:
        """A true mean and its standard error, for each output that the question reads."""
        name = reference_name(problem, system)
        content = self._read(name)
        arrays = content and unpack(name, content, "estimate")
        if content is not None and not arrays:
            self.damaged.add(name)
        return arrays[0].reshape(-1, 2).tolist() if arrays else None

    def chunks(self, cell: str, replications: int, size: int) -> Iterator[tuple[range, ChunkResult | None]]:
        """Yield each range of a cell's replications in order, with its stored chunk, or None if it is still to run.

        A run with fewer replications leaves a short last chunk. It is used, and only the rest of its range is new.
        """
        stops: dict[int, list[int]] = {}
        for path in (self.folder / cell).glob("*.npz"):
            if found := re.fullmatch(r"(\d+)-(\d+)", path.stem):
                stops.setdefault(int(found[1]), []).append(int(found[2]))
        start = 0
        while start < replications:
            covered, result = range(start, min((start // size + 1) * size, replications)), None
            for stop in sorted((stop for stop in stops.get(start, []) if start < stop <= replications), reverse=True):
                name = chunk_name(cell, range(start, stop))
                if (result := decode(name, self._read(name) or b"")) is not None:
                    covered = range(start, stop)
                    break
                self.damaged.add(name)
            yield covered, result
            start = covered.stop
