"""Every observation of a study, appended in batches as it arrives. docs/results.md gives the layout."""

import functools
import json
import mmap
import os
import struct
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from orchestrator.results.folder import write, writing
from orchestrator.sampling.batch import Batch, Calls, joined

JOURNAL = "journal.bin"
MARK = b"\x89RS2"
FRAME = struct.Struct("<4sIII")  # the mark, the lengths of the header and of the records, and the checksum of both
LARGEST_BLOCK = 1 << 20  # observations
SYNC_INTERVAL = 0.2  # seconds. A killed process loses nothing that was written: only a lost machine does


class Journal:
    """A file of blocks, or a list if it has no path. A torn or damaged block is passed over, and so run again."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._unstored: list[Batch] = []
        self._synced, self._has_folder = time.monotonic(), False

    def add(self, batches: Iterable[Batch]) -> None:
        if self._path is None:
            self._unstored += joined(batches)
        elif content := _encoded(batches):
            with writing(self._path):
                if not self._has_folder:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                    self._has_folder = True
                with self._path.open("ab") as file:
                    file.write(content)
                    file.flush()
                    if time.monotonic() - self._synced > SYNC_INTERVAL:  # always so after a slow call
                        os.fsync(file.fileno())
                        self._synced = time.monotonic()

    def begin_with(self, batches: Iterable[Batch]) -> None:
        """Make the file with all of these, or not at all."""
        assert self._path is not None
        write(self._path, _encoded(batches))

    def batches(self) -> Iterator[Batch]:
        """All that it holds, oldest first, in pieces that are neither tiny nor huge."""
        if self._path is None:
            yield from self._unstored
            return
        if not self._path.exists() or not self._path.stat().st_size:
            return
        with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            header, records = b"", bytearray()
            for own_header, own_records in _blocks(content):
                if records and (own_header != header or len(records) >= 16 * LARGEST_BLOCK):
                    yield _decoded(header, records)
                    records = bytearray()
                header = own_header
                records += own_records
            if records:
                yield _decoded(header, records)


@functools.cache
def _record(header: bytes) -> np.dtype[np.void]:
    described = json.loads(header)
    words = [("system", "<u8" if "wide" in described else "<u4"), ("visit", "<u4")]
    words += [("retries", "<u4")] * ("retries" in described)
    return np.dtype([*words, ("outputs", "<f8", (len(described["outputs"]),))])


def _encoded(batches: Iterable[Batch]) -> bytes:
    blocks = []
    for batch in joined(batches):
        is_wide = bool(batch.calls.systems.max(initial=0) >> 32)
        unusual = {
            "wide": is_wide,
            "retries": batch.retries is not None,
            "fault": batch.fault,
            "durations": batch.durations,
        }
        unusual = {key: value for key, value in unusual.items() if value}
        header = json.dumps({"stage": batch.calls.stage, **unusual, "outputs": list(batch.outputs)}).encode()
        records = np.empty(len(batch), _record(header))
        records["system"], records["visit"] = batch.calls.systems, batch.calls.visits
        if batch.retries is not None:
            records["retries"] = batch.retries
        for at, values in enumerate(batch.outputs.values()):
            records["outputs"][:, at] = values
        for start in range(0, len(records), LARGEST_BLOCK):
            body = header + records[start : start + LARGEST_BLOCK].tobytes()
            blocks += [FRAME.pack(MARK, len(header), len(body) - len(header), zlib.crc32(body)), body]
    return b"".join(blocks)


def _blocks(content: mmap.mmap) -> Iterator[tuple[bytes, bytes]]:
    """The header and the records of each whole block."""
    at = content.find(MARK, 0)
    while 0 <= at <= len(content) - FRAME.size:
        _, header, records, checksum = FRAME.unpack_from(content, at)
        start, end = at + FRAME.size, at + FRAME.size + header + records
        body = content[start:end] if end <= len(content) else b""
        whole = body.startswith(b"{") and zlib.crc32(body) == checksum and body[header - 2 : header] == b"]}"
        if whole:
            yield body[:header], body[header:]
        at = content.find(MARK, end if whole else at + 1)


def _decoded(header: bytes, content: bytearray) -> Batch:
    described = json.loads(header)
    records = np.frombuffer(content, _record(header))
    calls = Calls(described["stage"], records["system"].astype(np.int64), records["visit"].astype(np.int64))
    outputs = {name: records["outputs"][:, at].copy() for at, name in enumerate(described["outputs"])}
    retries = records["retries"].astype(np.int64) if "retries" in described else None
    return Batch(calls, outputs, retries, described.get("fault"), tuple(described.get("durations", ())))
