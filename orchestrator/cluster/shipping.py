"""Setting the user's code up on a worker, which may share no file system with the driver."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

from orchestrator.bootstrap import SIBLINGS, cache_folder, step_aside
from orchestrator.cluster.live_modules import restore
from orchestrator.user.code.files import Code
from orchestrator.user.code.loading import execute, extend_search_path


def install(code: Code) -> None:
    """Load the user's code from its own paths if this machine has identical files there, or else from a copy."""
    if not code.files:
        return
    in_place = code.folder.is_dir() and all(
        path.is_file() and path.read_bytes() == content for path, content in code.files.items()
    )
    top = None if in_place else _unpack(code)

    def here(path: Path) -> Path:
        return path if top is None else top / path.relative_to(path.anchor)

    here(code.folder).mkdir(parents=True, exist_ok=True)
    os.chdir(here(code.folder))
    if top is not None:  # Ray has put the driver's folder on the path, and here it holds other code
        sys.path[:] = [place for place in sys.path if Path(place) not in code.search]
    extend_search_path(map(here, code.search))
    for package in SIBLINGS:  # the user may have a module with the name of one of our packages, and theirs must win
        if any(folder / f"{package}.py" in code.files for folder in code.search):
            step_aside(package)
            sys.path[:0] = [str(here(folder)) for folder in code.search]
    for name, path in code.modules.items():
        execute(name, here(path), code.files[path])
    restore(code.members)


def _unpack(code: Code) -> Path:
    top = cache_folder() / "code" / hashlib.sha256(f"{code.digest}{list(code.files)}".encode()).hexdigest()[:24]
    for path, content in code.files.items():
        copy = top / path.relative_to(path.anchor)
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=copy.parent, delete=False) as draft:
                draft.write(content)
            Path(draft.name).chmod(0o700)
            Path(draft.name).replace(copy)
    return top
