"""A temporary working folder for each run of a program, which mirrors the folder that the study was started in.

Files are copied, since a write through a link would reach the original. What is too large to copy is linked.
"""

import contextlib
import itertools
import os
import shutil
import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path

PREFIX = "orchestrator-call-"
COPIED_BYTES = 32_000_000
COPIED_ENTRIES = 300  # in subfolders
PARENTS, PARENT_ENTRIES = 2, 200  # so that ../data can be read
NOT_THE_MODELS = ("__pycache__", "node_modules", "mlruns")
MARKS = ("pyvenv.cfg", "conda-meta", ".lock")  # a folder with one of these is an environment or an output folder


@contextlib.contextmanager
def scratch_folder(project: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=PREFIX, ignore_cleanup_errors=True) as top:
        folder = Path(top, "project")
        for parent, child in itertools.pairwise(reversed([project, *project.parents][: PARENTS + 1])):
            folder.mkdir()
            for entry in _entries(parent, PARENT_ENTRIES) or ():
                if entry.name != child.name:
                    (folder / entry.name).symlink_to(entry.path)
            folder /= child.name
        folder.mkdir()
        _mirror(project, folder)
        yield folder


def _entries(folder: str | Path, most: int | None = None) -> list[os.DirEntry[str]] | None:
    """The folder's entries by name. None if there are more than `most`, or they cannot be listed."""
    try:
        with os.scandir(folder) as listing:
            others = (entry for entry in listing if not entry.name.startswith(PREFIX))
            entries = list(itertools.islice(others, None if most is None else most + 1))
    except OSError:
        return None
    return None if most is not None and len(entries) > most else sorted(entries, key=lambda entry: entry.name)


def _mirror(project: Path, folder: Path) -> None:
    waiting, room = deque((entry, folder) for entry in _entries(project) or ()), COPIED_ENTRIES
    files = []
    while waiting:
        entry, parent = waiting.popleft()
        place = parent / entry.name
        with contextlib.suppress(FileNotFoundError):  # it has just been removed
            if os.path.isfile(entry):  # noqa: PTH113  (it never raises)
                files.append((entry.stat().st_size, entry.path, place))
            elif (inside := _worth_copying(entry, room)) is not None:
                place.mkdir()
                waiting += [(each, place) for each in inside]
                room -= len(inside)
            else:
                place.symlink_to(entry.path)
    copied = 0
    for size, source, place in sorted(files):
        if (copied := copied + size) <= COPIED_BYTES and os.access(source, os.R_OK):
            with contextlib.suppress(FileNotFoundError):
                shutil.copy2(source, place)
        else:
            place.symlink_to(source)


def _worth_copying(folder: os.DirEntry[str], room: int) -> list[os.DirEntry[str]] | None:
    """The entries of a folder that should be copied, or None if it should be linked."""
    if folder.name.startswith(".") or folder.name in NOT_THE_MODELS or not folder.is_dir(follow_symlinks=False):
        return None
    inside = _entries(folder.path, room)
    return None if inside is None or any(entry.name in MARKS for entry in inside) else inside
