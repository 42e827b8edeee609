"""What the command prints, and where."""

import os
import subprocess
import sys

import pytest

from orchestrator import console


def test_a_reader_that_has_left_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "orchestrator", "--help"]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["+sweep=unknown"], 2), (["+study=flow_line", "problem.total=6", "tracking.enabled=false"], 0)],
)
def test_a_run_ends_as_usual_when_nobody_reads_its_messages(tmp_path, arguments, status):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "orchestrator", *arguments, "output=out"]
    ended = subprocess.run(command, stdout=writing, stderr=writing, cwd=tmp_path, check=False)
    os.close(writing)
    assert ended.returncode == status
    assert (tmp_path / "out" / "result.json").exists() == (status == 0)


def test_the_time_left_is_a_limit_for_a_run_that_may_end_early(monkeypatch, capsys):
    monkeypatch.setattr(console, "LOG_INTERVAL", 0)
    for may_end_early, words in ((False, "about 1 s left"), (True, "up to 1 s left")):
        with console.Progress(100, 1, "observations", may_end_early=may_end_early) as progress:
            progress.advance(0.999, 99)
        assert capsys.readouterr().err.strip().endswith(f"99/100 observations, {words}")
