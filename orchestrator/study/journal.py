"""Every observation of a study, written as it arrives."""

import os
import zlib
from pathlib import Path
from typing import NamedTuple

from orchestrator.results.folder import writing


class Call(NamedTuple):
    """With the problem and the seed, this is all that determines an observation."""

    stage: str
    system: int
    visit: int


class Journal:
    """Lines of `stage,system,visit,value,checksum`. One that is torn or damaged is passed over, and so run again."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.values: dict[Call, float] = {}
        for line in path.read_bytes().splitlines() if path and path.exists() else ():
            record, _, checksum = line.rpartition(b",")
            if record and checksum == b"%08x" % zlib.crc32(record):
                stage, system, visit, value = record.decode().split(",")
                self.values[Call(stage, int(system), int(visit))] = float(value)
        self._separator = b"\n" if path and path.exists() else b""  # ends a line that a kill left open

    def add(self, observed: dict[Call, float]) -> None:
        self.values |= observed
        if self._path is None or not observed:
            return
        records = (f"{call.stage},{call.system},{call.visit},{value!r}".encode() for call, value in observed.items())
        with writing(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(
                    self._separator + b"".join(b"%s,%08x\n" % (record, zlib.crc32(record)) for record in records)
                )
                file.flush()
                os.fsync(file.fileno())  # an observation may have taken hours
        self._separator = b""
