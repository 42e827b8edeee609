"""An output folder: one writer at a time, and files that appear whole or not at all."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from orchestrator.errors import RunError, UserError
from orchestrator.results import locks

FORMAT = 3  # of everything in an output folder: see docs/results.md
LONGEST_INDENTED = 1000
PARTIAL = ".partial"
RECORDS = {"sweep": "sweep.json", "study": "result.json"}  # the file that tells what a folder holds

Stored = TypeVar("Stored")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError into a RunError that names `path`."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror}. What is stored is whole: mend this and run the same command again."
        ) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    temporary = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                yield file
            temporary.replace(path)
        except BaseException:
            with contextlib.suppress(OSError):
                temporary.unlink()
            raise


def write(path: Path, content: bytes | str) -> None:
    with replacing(path) as file:
        # A lone surrogate becomes its escape, which JSON reads back as it was.
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write indented JSON with the format number. A long list goes on one line, which is many times quicker."""
    entries = []
    for key, value in {"format": FORMAT, **content}.items():
        is_long = isinstance(value, list) and len(value) > LONGEST_INDENTED
        text = json.dumps(value, indent=None if is_long else 1, ensure_ascii=False, allow_nan=False)
        entries.append(f" {json.dumps(key)}: " + text.replace("\n", "\n "))
    write(path, "{\n" + ",\n".join(entries) + "\n}\n")


def _damaged(path: Path, *detail: str) -> UserError:
    return UserError(": ".join([f"{path} is damaged, or was not written by this program", *filter(None, detail)]))


def read_json(path: Path, damaged_ok: bool = False) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())  # which allows for a byte-order mark, and UTF-16
        version = int(content["format"])
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        if damaged_ok:
            return {}
        raise _damaged(path) from None
    if version > FORMAT:
        raise UserError(f"{path} has format {version}, and this version reads up to {FORMAT}. Upgrade to open it.")
    return content


def as_stored(kind: type[Stored], content: dict[str, Any], path: Path) -> Stored:
    """The content of `path` as a dataclass, with every field checked. Keys that it does not have are passed over."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_python(content)
    except ValidationError as error:
        fault = error.errors()[0]
        detail = (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ").lower())
        raise _damaged(path, *detail) from None


@contextlib.contextmanager
def claimed(folder: Path, kind: str) -> Iterator[None]:
    """Lock the folder for this run. Raises UserError if it is in use, or holds a run of another `kind`."""
    for held, name in RECORDS.items():
        if os.path.exists(folder / name):  # noqa: PTH110  (unlike Path.exists, it never raises)
            read_json(folder / name, damaged_ok=True)  # refuses a later version's folder
            if held != kind:
                raise UserError(f"{folder} holds a {held}, whose report this {kind} would replace. Give it output=...")
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locks.held(folder))
        except locks.Held as holder:
            raise UserError(f"another run is writing to {folder}: {holder}") from None
        except OSError as error:
            raise UserError(f"output: cannot write to {folder}: {error.strerror}") from None
        yield
