"""Shipping this library to the nodes of a Ray that the caller started, whose runtime environment lacks it."""

from pathlib import Path
from typing import Any

from orchestrator.bootstrap import PACKAGES
from orchestrator.config.catalogue import BUNDLED


def project_files() -> list[tuple[str, str, bytes]]:
    """For each file of this library: its path here, its relative path in a wheel, and its content."""
    folders = {**PACKAGES, "orchestrator/conf": BUNDLED}
    return [
        (str(path), f"{name}/{path.relative_to(folder).as_posix()}", path.read_bytes())
        for name, folder in folders.items()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path.suffix in (".py", ".yaml", ".html")
    ]


def bootstrap_actor_class() -> type:
    """An actor that installs this library and then acts as a `Worker`. As a local class, it is pickled by value."""

    class BootstrapActor:
        def __init__(self, files: list[tuple[str, str, bytes]]) -> None:
            import hashlib
            import sys
            import tempfile

            if all(Path(here).is_file() and Path(here).read_bytes() == content for here, _, content in files):
                top = Path(files[0][0][: -len(files[0][1])])
            else:
                name = hashlib.sha256(b"".join(content for *_, content in files)).hexdigest()[:24]
                top = Path.home() / ".cache" / "ranking-orchestrator" / "shipped" / name
                try:
                    top.parent.mkdir(parents=True, exist_ok=True)
                except OSError:
                    top = Path(tempfile.mkdtemp(), name)
                if not top.exists():
                    draft = Path(tempfile.mkdtemp(dir=top.parent))
                    for _, place, content in files:
                        (draft / place).parent.mkdir(parents=True, exist_ok=True)
                        (draft / place).write_bytes(content)
                    try:
                        draft.rename(top)
                    except OSError:  # another actor was first
                        top = top if top.exists() else draft
            sys.path.insert(0, str(top))
            from orchestrator.cluster.worker import Worker

            self._worker = Worker()

        def introduce(self, *arguments: Any) -> Any:
            return self._worker.introduce(*arguments)

        def run(self, job: bytes) -> bytes:
            return self._worker.run(job)

        def answer(self) -> None:
            pass

    return BootstrapActor
