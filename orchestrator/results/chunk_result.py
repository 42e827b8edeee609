"""What a chunk leaves behind, and its bytes in the store."""

import io
import zipfile
import zlib
from dataclasses import dataclass

import numpy as np

from orchestrator.results.sums import Sums
from policies.arrays import Floats


@dataclass(frozen=True)
class ChunkResult:
    sums: Sums  # by (metric, budget)
    kept: Floats  # (metric, kept budget, replication)
    allocation: Floats  # observations by alternative, and by true rank
    risk: Floats  # by alternative: estimated probability, exact probability, times in the risk set; or no rows
    seconds: Floats  # deciding, and simulating


def pack(name: str, **arrays: Floats) -> bytes:
    """An npz archive. It holds its own name, so that a file in the wrong place is noticed like a damaged one."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, name=np.array(name), **arrays)
    return buffer.getvalue()


def unpack(name: str, content: bytes, *fields: str) -> list[Floats] | None:
    """The arrays, or None if the archive's checksums or its name are wrong."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            own, *arrays = (np.load(io.BytesIO(archive.read(f"{field}.npy"))) for field in ("name", *fields))
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, OSError, RuntimeError):
        return None
    return arrays if own == name else None


def encode(name: str, result: ChunkResult) -> bytes:
    return pack(name, **vars(result) | {"sums": result.sums.parts})


def decode(name: str, content: bytes) -> ChunkResult | None:
    arrays = unpack(name, content, "sums", "kept", "allocation", "risk", "seconds")
    if arrays is None:
        return None
    parts, kept, *rest = arrays
    return ChunkResult(Sums(kept.shape[-1], parts), kept, *rest)
