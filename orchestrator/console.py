"""What a run says while it works. Results go to standard output, and all else to standard error."""

import contextlib
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from orchestrator.redaction import redact

BAR_DELAY = 1.0  # seconds, so that a short run shows none
LOG_INTERVAL = 15.0  # seconds between lines in a batch log


def say(message: str) -> None:
    from tqdm import tqdm

    with _reader_may_leave(sys.stderr):
        tqdm.write(redact(message), file=sys.stderr)
        sys.stderr.flush()


def show(text: str, end: str = "\n") -> None:
    """Print a result."""
    with _reader_may_leave(sys.stdout):
        print(text, end=end, flush=True)


@contextlib.contextmanager
def _reader_may_leave(stream: TextIO) -> Iterator[None]:
    """Ignore a broken pipe, so that piping the output into `head` does not fail the run."""
    try:
        yield
    except BrokenPipeError:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # or the flush at exit fails too


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def with_interval(mean: float, low: float, high: float) -> str:
    """Format as `mean [low, high]`, rounded to the second significant digit of the half width."""
    if not high > low:
        return f"{mean:.12g}" if high == low else f"{mean:.4g}"
    if high - low > 1e12:
        return f"{mean:.3g} [{low:.3g}, {high:.3g}]"
    digits = max(0, 1 - math.floor(math.log10((high - low) / 2)))
    return f"{mean:z.{digits}f} [{low:z.{digits}f}, {high:z.{digits}f}]"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.ljust(widths[at]) if at < text_columns else cell.rjust(widths[at]) for at, cell in enumerate(cells)
        )
        return "  ".join(padded).rstrip()

    return "\n".join(map(line, [header, ["-" * width for width in widths], *rows]))


class Progress:
    """A bar with the time left on a terminal or in a notebook, and a plain line now and then anywhere else."""

    def __init__(
        self, steps: int | None, work: float, unit: str, shown: bool = True, may_end_early: bool = False
    ) -> None:
        self._steps, self._work, self._unit = steps, work, unit
        self._steps_done, self._work_done = 0, 0.0
        self._started = self._logged = time.monotonic()
        self._hedge = "up to" if may_end_early else "about"
        layout = "{percentage:3.0f}% |{bar}| {desc}, " + self._hedge + " {remaining} left"
        watched = shown and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__)
        self._shown = shown
        from tqdm import tqdm

        self._bar = tqdm(
            total=work,
            desc=self._count(),
            bar_format=layout,
            smoothing=0.1,
            leave=False,
            delay=BAR_DELAY,
            disable=not watched,
        )

    def _count(self) -> str:
        return f"{self._steps_done}{f'/{self._steps}' if self._steps else ''} {self._unit}"

    def advance(self, work: float, steps: int = 1) -> None:
        self._steps_done += steps
        self._work_done += work
        if not self._shown:
            return
        count, now = self._count(), time.monotonic()
        if not self._bar.disable:
            self._bar.set_description_str(count, refresh=False)
            self._bar.update(min(work, self._work - self._bar.n))
        elif (
            now - self._logged >= LOG_INTERVAL and 0 < self._work_done < self._work and self._steps_done != self._steps
        ):
            self._logged, share = now, self._work_done / self._work
            say(f"{share:4.0%}  {count}, {self._hedge} {duration((now - self._started) * (1 / share - 1))} left")

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
