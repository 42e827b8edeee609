"""Data files and configs on the command line: their options, and what is refused as too large."""

import gzip
import sys
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

from orchestrator import limits
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.data.measurements import read_values
from orchestrator.data.source import DataFile
from orchestrator.errors import UserError
from orchestrator.study.plan import plan_study
from tests.helpers import Command

INPUTS = Path(__file__).with_name("inputs")
LOG = INPUTS / "times_event_log.csv"


def planned(*arguments, folder=Path("conf")):
    return plan_study(compose(list(arguments), Catalogue(folder)).values, Catalogue(folder))


@pytest.mark.parametrize(
    "options",
    [
        "data.unit=seconds data.arrivals_column=arrival data.services_start=start data.services_end=end",
        "data.arrivals.column=arrival data.services.start=start data.services.end=end data.services_unit=seconds",
    ],
)
@pytest.mark.parametrize("files_first", [True, False])
def test_options_are_given_on_the_command_line(options, files_first):
    files, options = [f"data.arrivals={LOG}", f"data.services={LOG}"], options.split()
    problem = planned("+study=queue", *(files + options if files_first else options + files)).problem
    assert (problem.arrivals.values.tolist(), problem.services.values.tolist()) == ([100, 278], [218, 190, 201])


def test_arrivals_and_services_are_in_one_unit(tmp_path):
    (services := tmp_path / "s.csv").write_text("service (min)\n3\n1\n")
    arguments = ["+study=queue", f"data.arrivals={INPUTS / 'times_timestamps.csv'}", f"data.services={services}"]
    with pytest.raises(UserError, match="arrivals are in seconds and the services are in minutes"):
        planned(*arguments, "data.unit=seconds")
    assert planned(*arguments, "data.unit=minutes").problem.services.values.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((INPUTS / "study_nested_anchors.yaml").read_text(), "anchors and aliases expand to"),
        ("data: &a [1, *a]", "refers to itself"),
        ("data: " + "[" * 5000 + "]" * 5000, "nesting"),
        ("data:\n" + "".join(f"  a{n + 1}: &a{n + 1} [{f'*a{n}' if n else 1}]\n" for n in range(150)), "nesting"),
        ("data: [" + "1," * 300_000 + "]", "values"),
        ("data: {a: ['${data.a}']}", "refers to itself"),
        ("data:\n  a0: 1\n" + "".join(f"  a{n + 1}: '{f'${{data.a{n}}}' * 10}'\n" for n in range(9)), "interpolations"),
        ("data: '" + "${" * 3000 + "a" + "}" * 3000 + "'", "too deeply"),
    ],
    ids=[
        "anchors",
        "loop",
        "deep",
        "deep by aliases",
        "long",
        "interpolated loop",
        "interpolations",
        "deep interpolation",
    ],
)
def test_endless_configs_are_refused(tmp_path, text, message):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "big.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        planned("+study=big", folder=tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs ulimit")
@pytest.mark.parametrize(
    "content",
    [
        lambda: b"1.5\n" * 12_000_000,
        lambda: b"1," * 24_000_000,
        lambda: b"1 2 3\n" * 4_000_000,
        lambda: b'"a,b",1,2\n' * 4_000_000,
        lambda: gzip.compress(b"1\n" * 50_000_000, 1),
    ],
    ids=["lines", "columns", "spaced", "quoted", "gzip"],
)
def test_large_files_are_refused_in_two_gigabytes(tmp_path, content):
    (tmp_path / "big.csv").write_bytes(content())
    capped = ["bash", "-c", 'ulimit -v 2000000; exec "$@"', "-"]
    command = Command(tmp_path, "+study=queue", "data.arrivals=big.csv", "data.services=big.csv", prefix=capped)
    assert "over the limit" in command.finish(2)


def test_formatting_is_not_counted(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row, value in enumerate(["gap", 1.5, 0.2], 1):
        book.active.cell(row, 1, value)
    for row in range(1, 400):
        book.active.cell(row, 16_000).font = Font(bold=True)
    book.save(tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "TABLE_CELLS", 10)
    assert read_values(DataFile(str(tmp_path / "a.xlsx"))).values.tolist() == [1.5, 0.2]
