"""The driver's side of tracking: hands runs to the writer process, and never waits for it while there is work."""

import contextlib
import json
import math
import os
import queue
import re
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from orchestrator.bootstrap import cache_folder
from orchestrator.config.schema import TrackingConfig
from orchestrator.console import say
from orchestrator.redaction import redact
from orchestrator.tracking.names import key_for, storable, title_for

DEFAULT_URI = "sqlite:///mlflow.db"
LOCAL_UI = "http://127.0.0.1:5000"  # where `mlflow ui` listens
QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": "", "GIT_PYTHON_REFRESH": "quiet"}
# MLflow would retry for minutes, unseen. The writer does so itself.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
LONGEST_STALL = 120.0  # seconds without an answer, once the work is done
GRACE = 3.0  # seconds to mark the run killed, after an interrupt
LONGEST_TEXT = 5000


@dataclass(frozen=True)
class Run:
    """The first run sent is the parent of all others. A run is known by its key, so it can be sent again."""

    key: str
    name: str
    status: str = "FINISHED"
    params: Mapping[str, object] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    metrics: Iterable[tuple[str, int, float]] = ()  # name, step, value
    artifacts: Iterable[Path] = ()
    views: Sequence[Mapping[str, object]] = ()  # of a parent: the table of its children, and then their charts

    def line(self) -> bytes:
        def text(values: Mapping[str, object]) -> dict[str, str]:
            return {key_for(key): storable(redact(str(value)))[:LONGEST_TEXT] for key, value in values.items()}

        content = {
            **vars(self),
            "name": title_for(self.name),
            "params": text(self.params),
            "tags": text(self.tags),
            "metrics": [(key_for(name), step, value) for name, step, value in self.metrics if math.isfinite(value)],
            "artifacts": [str(path.resolve()) for path in self.artifacts],
        }
        return json.dumps(content).encode() + b"\n"


class Tracker:
    def __init__(self, config: TrackingConfig, name: str) -> None:
        self.uri = config.uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_URI
        self._experiment = title_for(config.experiment or name)
        self.working = config.enabled
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._page, self._charts, self._heard, self._abandoned = "", "", time.monotonic(), False
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Tracker":
        if self.working:
            self._process = subprocess.Popen(
                [sys.executable, str(Path(__file__).with_name("writer.py")), self._experiment, str(cache_folder())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**IMPATIENT, **os.environ, **QUIET, "MLFLOW_TRACKING_URI": self.uri},
                start_new_session=True,  # it must outlive a Ctrl-C, to record it
            )
            self._listener = threading.Thread(target=self._listen, args=[self._process], daemon=True)
            self._listener.start()
            threading.Thread(target=self._feed, args=[self._process], daemon=True).start()
        return self

    def send(self, run: Run) -> None:
        if self.working:
            self._lines.put(run.line())

    @contextlib.contextmanager
    def abandoned_on_interrupt(self) -> Iterator[None]:
        """Enter this inside the pool, so that Ctrl-C marks the run killed while Ray shuts down, and not after."""
        try:
            yield
        except KeyboardInterrupt:
            self._abandon()
            raise

    def _abandon(self) -> None:
        """Skip the runs that are waiting, and have the parent marked killed."""
        if not self._abandoned:
            self._abandoned, self._heard = True, time.monotonic()
            self._lines.put(None)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._process is None:
            return
        if kind is not None and not issubclass(kind, Exception):
            self._abandon()
        if not self._abandoned:
            self._heard = time.monotonic()
            self._lines.put(None)
        try:
            self._wait()
        except KeyboardInterrupt:
            self._abandon()
            self._wait()
            raise
        finally:
            self._process.kill()
            self._process.wait()

    def _wait(self) -> None:
        patience = GRACE if self._abandoned else LONGEST_STALL
        while self._listener.is_alive() and time.monotonic() - self._heard < patience:
            self._listener.join(0.05)
        if self._listener.is_alive() and not self._abandoned:
            self._give_up("it does not answer")

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None
        sent = 0
        with contextlib.suppress(OSError), process.stdin as pipe:
            while (line := self._lines.get()) is not None and not (self._abandoned and sent):
                pipe.write(line)
                pipe.flush()
                sent += 1

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout is not None
        with process.stdout as pipe:
            for line in pipe:
                message = json.loads(line)
                if not self._abandoned:
                    self._heard = time.monotonic()
                self._page, self._charts = message.get("page", self._page), message.get("charts", self._charts)
                if "away" in message:
                    say(
                        f"MLflow at {self.uri} does not answer ({self._shown(message['away'], 200)}). The work goes on."
                    )
                if "back" in message:
                    say("MLflow answers again, and is catching up.")
                if "error" in message:
                    self._give_up(message["error"], message["transient"])
        if process.wait() and not self._abandoned:
            self._give_up("its writer process died")

    def _shown(self, reason: str, longest: int) -> str:
        if password := re.search(r"://[^:/]*:(.+)@", self.uri):  # database drivers may echo it, URL-decoded or not
            reason = reason.replace(password[1], "REDACTED").replace(unquote(password[1]), "REDACTED")
        return " ".join(redact(reason).split())[:longest]

    def _give_up(self, reason: str, transient: bool = True) -> None:
        if not self.working:
            return
        self.working, start = False, f"MLflow at {self.uri} is not being updated"
        if transient:
            later = "run the command again later to fill MLflow in"
            say(f"{start} ({self._shown(reason, 200)}). Results are stored all the same: {later}.")
            return
        if re.search(r"out-of-date database schema", reason):
            fix = f"Back the database up and run `mlflow db upgrade {self.uri}`, or give another tracking.uri"
        elif "://" not in self.uri or self.uri.startswith("file:"):
            fix = f"This version of MLflow keeps no runs in a plain folder. Use tracking.uri={DEFAULT_URI}"
        else:
            fix = "Waiting will not help. Mend that, or give another tracking.uri"
        say(
            f"{start}. {fix}. Results are stored all the same, and the same command then fills MLflow in.\n"
            f"MLflow said: {self._shown(reason, 2000)}"
        )

    def directions(self) -> list[str]:
        """How to see the run, as lines for the terminal."""
        if not self.working:
            return []
        is_served = self.uri.startswith("http")
        server = re.sub(r"(?<=://).*@", "", self.uri).partition("?")[0].rstrip("/") if is_served else LOCAL_UI
        charts = [f"         curves: {server}{self._charts}"] if self._charts else []
        if is_served:
            return [f"MLflow:  {server}{self._page}", *charts]
        store = "" if self.uri == DEFAULT_URI else f" --backend-store-uri {shlex.quote(redact(self.uri))}"
        beside = Path(sys.executable).with_name("mlflow")
        program = min(str(beside), os.path.relpath(beside), key=len) if beside.exists() else "mlflow"
        return [
            f"MLflow:  MLFLOW_DISABLE_TELEMETRY=true {shlex.quote(program)} ui{store}",
            f"         then open {server}{self._page}",
            *charts,
        ]


def description(summary: str, command: str) -> dict[str, str]:
    """The tag that MLflow shows as a run's description. Indented text is not read as Markdown."""
    lines = [f"    {line}" for text in (summary, command) for line in text.splitlines()]
    return {"mlflow.note.content": "\n".join(["What was run, and the command that reproduces it:", "", *lines])}
