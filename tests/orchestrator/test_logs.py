"""Logs, exports and tables as analysts have them. The files in `inputs` are made up."""

import datetime
import gzip
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator import Study, select_best
from orchestrator.data.independence import FALSE_ALARMS, dependence
from orchestrator.data.measurements import read_values
from orchestrator.data.readings import collected
from orchestrator.data.records import read_records
from orchestrator.data.source import DataFile
from orchestrator.data.zones import read_zones
from orchestrator.errors import UserError

INPUTS = Path(__file__).with_name("inputs")
SECONDS = {"unit": "seconds"}


@pytest.fixture
def source(tmp_path):
    """A file of `inputs` by its name, or a new one with this content."""

    def make(content, **options):
        if isinstance(content, str) and content.endswith((".csv", ".xlsx", ".txt")):
            return DataFile(str(INPUTS / content), **options)
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return DataFile(str(tmp_path / "data"), **options)

    return make


def lines(*rows):
    return "\n".join(map(str, rows)) + "\n"


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def reading(file, role=None):
    with collected() as found:
        values = read_values(file, role).values.tolist()
    return values, found[0]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("times_id_and_timestamp.csv", SECONDS, [100, 278]),
        ("times_timestamps.csv", SECONDS, [100, 278]),
        ("times_timestamps.csv", {"unit": "minutes"}, [100 / 60, 278 / 60]),
        ("times_event_log.csv", {"column": "arrival", **SECONDS}, [100, 278]),
        (lines("arrival_time", 1.15, 1.25, 2.35), {"differences": True}, [0.1, 1.1]),
        (lines("arrival_time", 1.15, 1.25, 2.35), {"differences": False}, [1.15, 1.25, 2.35]),
        (lines("t", 1772352922000, 1772352802000), {"differences": True, "unit": "minutes"}, [2]),
        (lines("cumulative", 1.5, 2, 4), {}, [0.5, 2]),
        (lines("gap", 1, 2, 3), {}, [1, 2, 3]),
        (lines("t", "2026-03-01T08:21:40", "2026-03-01T08:15:22", "2026-03-01T08:17:02"), SECONDS, [100, 278]),
        (
            lines("t", "2026-03-29 01:59:00+01:00", "2026-03-29 03:01:00+02:00", "2026-03-29T01:02:00Z"),
            SECONDS,
            [120, 60],
        ),
        (lines("t", "2026-03-29 01:59 CET", "2026-03-29 03:01 CEST", "2026-03-29 01:02 UTC"), SECONDS, [120, 60]),
        (lines("t", "2026-03-29 01:59:00", "2026-03-29 03:01:00"), {"timezone": "Europe/Berlin", **SECONDS}, [120]),
        (lines("t", "12/03/2026 23:59", "13/03/2026 00:01"), SECONDS, [120]),
        (lines("t", "3/12/26 11:59:00 PM", "3/13/26 12:01:00 AM"), SECONDS, [120]),
        (lines("t", "01.03.2026 23:59:00", "02.03.2026 00:01:00"), {"dates": "day_first", **SECONDS}, [120]),
        (lines("t", "1-Mar-2026 08:00:00.25", "1-Mar-2026 08:00:01"), SECONDS, [0.75]),
        (lines("t", '"Mar 1, 2026 8:00 AM"', '"Mar 1, 2026 1:00 PM"'), {"unit": "hours"}, [5]),
        (lines("time", "23:58:00", "23:59:30", "00:01:00", "00:01:10"), SECONDS, [90, 90, 10]),
        (
            lines("arrival", "00:01:10", "00:01:00", "23:59:30", "23:58:00"),
            {"differences": True, **SECONDS},
            [90, 90, 10],
        ),
        (lines("arrival", "23:58:00", "00:01:00", "23:59:30", "00:01:10"), SECONDS, [90, 90, 10]),
        (lines("arrival", "08:17:02", "08:15:22", "08:21:40"), SECONDS, [100, 278]),
        (lines("arrival", "8:15", "8:17", "8:21"), {"unit": "minutes"}, [2, 4]),
        (lines("date,time", "2026-03-01,08:00:00", "2026-03-02,08:00:10"), SECONDS, [86410]),
        (
            lines("arrival", "16:58:00", "16:59:00", "17:00:00", "08:00:00", "08:02:00", "08:03:00"),
            {"unit": "minutes", "longest_gap": 60},
            [1, 1, 2, 1],
        ),
        (lines("gap", "0:01:40", "0:04:38", "0:00:20"), SECONDS, [100, 278, 20]),
        (workbook(["at"], [datetime.datetime(2026, 3, 1, 23, 59)], [datetime.datetime(2026, 3, 2)]), SECONDS, [60]),
        (
            workbook(
                ["day", "arrival"],
                [datetime.date(2026, 3, 1), datetime.time(8)],
                [datetime.date(2026, 3, 2), datetime.time(9)],
            ),
            {"unit": "hours"},
            [25],
        ),
    ],
)
def test_arrivals_become_gaps(source, content, options, expected):
    assert read_values(source(content, **options), "arrivals").values.tolist() == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("times_id_and_duration.csv", SECONDS, [205, 70, 720, 161]),
        ("times_id_and_time_cells.xlsx", SECONDS, [205, 70, 720]),
        ("times_event_log.csv", {"start": "start", "end": "end", **SECONDS}, [218, 190, 201]),
        ("times_point_thousands.csv", {"decimal": ","}, [1200, 950, 2310]),
        ("times_two_columns.txt", {"column": "2"}, [143, 120, 254, 310]),
        ("times_from_pandas.csv", {}, [1.5, 0.2, 3.1]),
        ("times_from_r.csv", {}, [1.5, 0.2, 3.1]),
        ("times_units_row.csv", {"column": "gap"}, [1.5, 0.2, 3.1]),
        (lines("gap", "min", 1.5, 0.2), {"column": "gap"}, [1.5, 0.2]),
        (lines("d", "0 days 00:01:40", "1 days 00:00:00.500000", "0 days 00:00:02"), SECONDS, [100, 86400.5, 2]),
        (lines("duration", "0:01:40", '"1 day, 0:00:01"', "26:00:00", "PT1M5S"), SECONDS, [100, 86401, 93600, 65]),
        (lines("duration", "3:25", "1:10"), {"clock": "minutes_seconds", **SECONDS}, [205, 70]),
        (lines("duration (mm:ss)", "3:25", "1:10"), SECONDS, [205, 70]),
        (lines("in,out", "23:59:00,00:01:00", "08:00:00,08:00:05"), {"start": "in", "end": "out", **SECONDS}, [120, 5]),
        (lines("in,out", "1.15,1.25", "2,7"), {"start": "in", "end": "out"}, [0.1, 5]),
        (workbook(["d"], [datetime.timedelta(hours=26)], [datetime.timedelta(seconds=5)]), SECONDS, [93600, 5]),
        (lines('"x"', '"1" 1.5', '"2" 0.2', '"3" 3.1'), {}, [1.5, 0.2, 3.1]),
        (lines("x", "1 150", "2 120", "3 310"), {}, [150, 120, 310]),
        (lines("a\tb", "1\t1.5\t7", "2\t0.2\t3", "3\t3.1\t4"), {"column": "b"}, [7, 3, 4]),
        (lines('"";"x"', '"1";1,5', '"2";0,2'), {}, [1.5, 0.2]),
        (lines(",0", "0,1.5", "1,0.2", "2,3.1"), {}, [1.5, 0.2, 3.1]),
        (lines("Unnamed: 0,x", "4,1.5", "9,0.2"), {}, [1.5, 0.2]),
        (lines("ticket_id,x", "481,1.5", "97,0.2"), {}, [1.5, 0.2]),
        (lines("1,1.5", "2,0.2", "3,3.1"), {}, [1.5, 0.2, 3.1]),
        (lines("  gap   service", "  1.5   2", " 10.2   3"), {"column": "gap"}, [1.5, 10.2]),
        (lines("Sekunden", "1 200", "2 310", "1 005"), {}, [1200, 2310, 1005]),
        (lines("x", "1.234", "2.500", "1.120"), {}, [1.234, 2.5, 1.12]),
        (lines("x", "1.234", "2", "1.121"), {}, [1.234, 2, 1.121]),
        (lines("day,x", "2026-03-01,1.5", "2026-03-02,0.2"), {}, [1.5, 0.2]),
        (lines("at,duration", "2026-03-01 08:00:00,1.5", "2026-03-01 08:10:00,0.2"), {}, [1.5, 0.2]),
        (lines("who,x", '"Ann, ""A""",1.5', '"Bo\nb",0.2'), {}, [1.5, 0.2]),
        (gzip.compress(b"gap\n1.5\n0.2\n", mtime=0), {}, [1.5, 0.2]),
    ],
)
def test_durations(source, content, options, expected):
    assert read_values(source(content, **options), "services").values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("times_id_and_duration.csv", {}, "column 'duration'.*unit: seconds"),
        ("times_id_and_time_cells.xlsx", {}, "unit: seconds"),
        ("times_event_log.csv", SECONDS, r"\(arrival, start, end\).*column: NAME"),
        ("times_event_log.csv", {"column": "id"}, "numbers the rows"),
        ("times_event_log.csv", {"start": "end", "end": "start", **SECONDS}, "line 2, column 'start': it is before"),
        ("times_cumulative.csv", {}, "column 'arrival_time'.*differences: true"),
        ("times_unlabelled_total.csv", {}, "line 6, column 'gap': 7 is the total"),
        ("times_point_thousands.csv", {}, "line 2: in '1.200' the point may mark.*decimal"),
        ("times_in_words.csv", {}, "line 2: '1 min 5 s'"),
        ("times_uncached_formulas.xlsx", {}, "line 3.*no stored result"),
        ("times_two_columns.txt", {}, "2 columns of numbers"),
        (lines("t", "01/03/2026 08:00", "02/03/2026 08:00"), SECONDS, "line 2.*dates: day_first"),
        (lines("t", "13/03/2026 08:00", "03/14/2026 08:00"), SECONDS, "line 3.*not a date"),
        (lines("t", "2026-03-01 08:00Z", "2026-03-01 09:00"), SECONDS, "line 3.*no time zone"),
        (lines("t", "2026-03-01 08:00", "NaT", "2026-03-01 09:00"), SECONDS, "line 3.*missing"),
        (lines("gap", "3:25", "1:10"), SECONDS, "clock: hours_minutes"),
        (lines("arrival", "0:01:40", "0:04:38", "0:00:20"), SECONDS, "differences"),
        (lines("t", 9, 7, 5.5, 3, 1.5), {}, "run one way"),
        (lines("t", 1772352922, 1772352822, 1772353300), {}, "points in time"),
        (lines("arrival", "16:58:00", "16:59:00", "17:00:00", "08:00:00", "08:02:00", "08:03:00"), SECONDS, "line 5"),
        (lines("at,service", "2026-03-01 08:00:00,1.5", "2026-03-01 08:10:00,0.2"), SECONDS, "Pick one"),
        (lines("id,who", "1,Ann", "2,Bo"), {}, "no column of numbers"),
        (lines("id,gap", "1,2m30s", "2,1m5s"), {}, "line 2"),
        *((lines("gap", first, 4, 2), {}, "line 2") for first in ("five", "#12", "$3", "1O", "3-4", "about 5 minutes")),
        (lines("Ann,2m30s", "Bo,45", "Cy,31"), {}, "line 1"),
        (lines("1.5", "a,2,x", "b,3,y", "c,1,z"), {}, "line 1"),
        (lines("gap", 1.5, 0.2, 3.1, 4.8), {}, "line 5.*total"),
        (lines("who,gap", "a,1", "b,3", ",4", "c,2", "d,7", "e,1"), {}, "line 4.*total"),
        (lines("who,gap", "a,1", "b,3", "Total (2),4"), {}, "line 4.*totals"),
        (lines("gap,unit", "5,min", "30,s"), {}, "several units"),
        (lines("gap time", "5 min", "30 s"), {}, "line 2"),
        (b'[{"gap": 1.5}]', {}, "JSON"),
        (b"<?xml version='1.0'?><a>1</a>", {}, "XML"),
        (b"%PDF-1.4\n1\n", {}, "PDF"),
        (pickle.dumps([1.5]), {}, "pickle"),
        (gzip.compress(b"X\n\x00\x00\x00\x03", mtime=0), {}, "R data"),
        (gzip.compress(b"gap\n1\n", mtime=0)[:-6], {}, "damaged gzip"),
        (b"PAR1\x00junk", {}, "Parquet"),
    ],
)
def test_what_is_in_doubt_as_arrivals_is_refused(source, content, options, message):
    with pytest.raises(UserError, match=message):
        read_values(source(content, **options), "arrivals")


def test_cumulative_times_give_the_gaps_that_they_were_made_from(source):
    gaps = np.loadtxt(INPUTS.parents[2] / "examples/data/arrivals.csv", skiprows=1)
    assert read_values(source("times_cumulative.csv", differences=True)).values.tolist() == gaps[1:].tolist()


def test_points_in_time_are_no_services_but_sorted_numbers_may_be(source):
    with pytest.raises(UserError, match="points in time, not durations"):
        read_values(source("times_timestamps.csv", **SECONDS), "services")
    values, found = reading(source(lines("x", 1.5, 2, 7)), "services")
    assert values == [1.5, 2, 7]
    assert "sorted data" in found.warnings[0]


@pytest.mark.parametrize("member", ["content.xml", "data.csv"])
def test_other_archives_are_named(source, member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, "1")
    with pytest.raises(UserError, match="OpenDocument" if member == "content.xml" else "zip archive"):
        read_values(source(content.getvalue()))


def test_nights_are_pointed_out_and_can_be_left_out(source):
    gaps = np.random.default_rng(0).exponential(100, (3, 200)).round()
    moments = np.datetime64("2026-03-01T08:00:00") + (86400 * np.arange(3)[:, None] + gaps.cumsum(axis=1)).astype(int)
    log = lines("arrival", *moments.ravel())
    assert "2 gaps may span a closure" in reading(source(log, **SECONDS))[1].warnings[0]
    values, found = reading(source(log, longest_gap=3600, **SECONDS))
    assert (values, found.warnings) == (gaps[:, 1:].ravel().tolist(), [])
    assert "2 gaps over 3600 left out" in found.line()


@pytest.mark.parametrize("export", ["to_csv", "to_excel", "to_parquet"])
def test_exports_of_pandas(tmp_path, export):
    moments = pd.Timestamp("2026-03-01 08:00") + pd.to_timedelta([0, 100, 378], "s")
    columns = {"arrival": moments, "x": [1.5, 0.2, 3.1], "lasted": pd.to_timedelta([205, 70, 720], "s")}
    getattr(pd.DataFrame(columns, index=[4, 9, 2]), export)(path := str(tmp_path / "log.xlsx"))
    assert read_values(DataFile(path, "arrival", **SECONDS)).values.tolist() == [100, 278]
    assert read_values(DataFile(path, "x")).values.tolist() == [1.5, 0.2, 3.1]
    if export != "to_excel":  # which writes them as bare fractions of a day
        assert read_values(DataFile(path, "lasted", **SECONDS)).values.tolist() == [205, 70, 720]
    getattr(pd.DataFrame({"cap": [10, 20], "express": [True, False]}, index=["lean", "bulk"]), export)(path)
    assert read_records(DataFile(path)) == [
        {"name": "lean", "cap": 10, "express": True},
        {"name": "bulk", "cap": 20, "express": False},
    ]


def test_parquet_keeps_the_kinds_of_its_columns(tmp_path):
    rows = [{"version": "3.10", "shifts": [1, 2], "rate": 1.25}, {"version": "3.9", "shifts": [3], "rate": 0.5}]
    pd.DataFrame(rows).to_parquet(tmp_path / "a.parquet")
    assert read_records(DataFile(str(tmp_path / "a.parquet"))) == rows


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 10**8), min_size=2, max_size=20),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M:%S %p"]),
)
def test_gaps_are_those_that_datetime_gives(tmp_path_factory, seconds, form):
    path, start = tmp_path_factory.mktemp("log") / "log.csv", datetime.datetime(2023, 12, 31)
    path.write_text(lines("arrival", *((start + datetime.timedelta(seconds=each)).strftime(form) for each in seconds)))
    assert read_values(DataFile(str(path), **SECONDS)).values.tolist() == np.diff(sorted(seconds)).tolist()


@pytest.mark.parametrize(
    ("content", "options", "column", "expected"),
    [
        ("alternatives_booleans.csv", {}, "express", [True, False]),
        ("alternatives_from_r.csv", {}, "name", ["lean", "bulk"]),
        ("alternatives_from_r.csv", {}, "cap", [10, 20]),
        ("alternatives_versions.csv", {}, "version", ["3.9", "3.10"]),
        ("alternatives_lists.csv", {"text": ["shifts"]}, "shifts", ["1,2", "2,3", "1,3"]),
        ("alternatives_average.csv", {}, "staff", [2, 3, 5]),
        ("alternatives_blank_notes.csv", {}, "notes", ["current", "", ""]),
        (
            lines("name,key", "a,12345678901234567890", "b,12345678901234567891"),
            {},
            "key",
            ["12345678901234567890", "12345678901234567891"],
        ),
        (lines("name,rate", "a,0.10", "b,0.25", "c,0.5"), {}, "rate", [0.1, 0.25, 0.5]),
        (lines("name,shifts", 'a,"1,2,3"', 'b,"1,2"'), {}, "shifts", ["1,2,3", "1,2"]),
        (lines("name cap", "lean 10", "bulk 20"), {}, "cap", [10, 20]),
        (lines('"cap" "kind"', '"lean" 10 "a b"', '"bulk" 20 "c"'), {}, "kind", ["a b", "c"]),
        (lines("plan name", "plan 1", "plan 2"), {}, "plan name", ["plan 1", "plan 2"]),
        (lines("name", "#ff0000", "# a remark", "blue"), {}, "name", ["#ff0000", "blue"]),
        (lines("name,x", "low,2", "high,4", "average,9"), {}, "x", [2, 4, 9]),
    ],
)
def test_cells_of_alternatives_keep_their_meaning(source, content, options, column, expected):
    found = [row[column] for row in read_records(source(content, **options))]
    assert (found, list(map(type, found))) == (expected, list(map(type, expected)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("alternatives_no_header.csv", "needs a header"),
        ("alternatives_lists.csv", r"line 2, column 'shifts'.*text: \[shifts\]"),
        (lines("name,v", "a,3.9", "b,3.10"), "number or a version"),
        (lines("lean,TRUE", "bulk,FALSE"), "needs a header"),
        (lines("name,x", "a,1", "b,2", "Total,3"), "line 4: a row of totals"),
        (lines("name,x", "a,1", "b,2", "Average,1.5"), "line 4: a row of totals"),
    ],
)
def test_alternatives_in_doubt_are_refused(source, content, message):
    with pytest.raises(UserError, match=message):
        read_records(source(content))


@pytest.mark.parametrize(
    "content",
    [
        "zones_with_id.csv",
        "zones_calls_last.csv",
        lines("calls,a,b", "12,3.5,4", "5,6,2.5"),
        lines("a,b,District,Demand", "3.5,4,N,12", "6,2.5,S,5"),
        lines("zone,lat,lon,calls,a,b", "N,51.1,0.3,12,3.5,4", "S,51.2,0.4,5,6,2.5"),
        lines("zone_id,zone_name,calls per day,a,b", "7,N,12,3.5,4", "9,S,5,6,2.5"),
        lines("Bezirk;Einsätze;a;b", "N;12;3,5;4", "S;5;6;2,5"),
    ],
)
def test_a_zones_table_is_read_by_its_names(source, content):
    zones = read_zones(source(content))
    assert (zones.sites, zones.calls.tolist(), zones.minutes.tolist()) == (["a", "b"], [12, 5], [[3.5, 6], [4, 2.5]])


def test_the_calls_are_not_guessed_among_sites(source):
    content = lines("zone,site_1,site_2,k", "N,3,4,12", "S,6,2,5")
    with pytest.raises(UserError, match="holds the calls"):
        read_zones(source(content))
    assert read_zones(source(content, column="k")).calls.tolist() == [12, 5]


@pytest.mark.parametrize("draw", ["exponential", "lognormal", "poisson"])
def test_independent_draws_seldom_get_a_warning(draw):
    rng, repeats = np.random.default_rng(0), 3000
    alarms = sum(dependence(getattr(rng, draw)(size=rng.integers(20, 300))) is not None for _ in range(repeats))
    assert alarms <= FALSE_ALARMS * repeats + 4 * np.sqrt(FALSE_ALARMS * repeats)


@pytest.mark.parametrize(
    "means",
    [np.linspace(1, 6, 200), np.repeat([4, 1, 4], [80, 60, 80]), np.tile(np.repeat([4, 1], 50), 600)],
    ids=["trend", "rush hour", "daily rush"],
)
def test_a_changing_rate_gets_a_warning(means):
    assert dependence(np.random.default_rng(0).exponential(means))


def test_the_reading_is_shown_and_stored(tmp_path, capsys):
    inputs = {
        "arrivals": {"file": INPUTS / "times_id_and_timestamp.csv", **SECONDS},
        "services": str(INPUTS / "times_id_and_duration.csv"),
    }
    result = select_best(
        lambda x, rng, data: x * data["services"].sample(rng), [1, 2], 1000, inputs=inputs, output=tmp_path, draws=5
    )
    assert capsys.readouterr().err.count("the gaps in column 'arrival'; 2 values, mean 189 seconds") == 1
    assert [(each.count, each.mean, each.unit) for each in result.readings] == [
        (2, 189, "seconds"),
        (4, 289, "seconds"),
    ]
    assert json.loads((tmp_path / "result.json").read_text())["readings"][1]["what"] == "column 'duration'"
    assert "the gaps in column" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "inputs.png").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_saved_study_opens_after_an_editor(tmp_path, encoding):
    study = Study(["é", "b"])
    study.tell("é", 1.0)
    study.save(path := tmp_path / "study.json")
    path.write_text(path.read_text("utf-8"), encoding)
    assert Study.load(path).result().selected == "é"


@pytest.mark.parametrize("title", ["", "A title\n\n"], ids=["a rectangle", "any shape"])
def test_long_files_read_as_short_ones_do(source, title):
    gaps = np.random.default_rng(0).exponential(size=5000).tolist()
    rows = [f'{number},"Ann, {number}", {gap!r} ' for number, gap in enumerate(gaps)]
    assert read_values(source(title + lines(",who,gap", *rows))).values.tolist() == gaps
    rows[4000] = "4000,Bo,-1"
    with pytest.raises(UserError, match=f"line {4002 + title.count(chr(10))}, column 'gap'"):
        read_values(source(title + lines(",who,gap", *rows)))
