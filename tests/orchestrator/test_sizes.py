"""What is too large is refused before it is copied, expanded or run, and what is merely odd is not."""

import io
import itertools
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from orchestrator import Study, compare, limits, run_sweep, select_best
from orchestrator.errors import UserError

HUGE = range(10**12)  # any copy of it fails at once, so a missing check cannot fill the machine
HEADER = '<row r="1"><c r="A1" t="inlineStr"><is><t>x</t></is></c></row>'


def broadcast(*shape):
    return np.broadcast_to(1.0, shape)


def endless(item=1.0):
    """As good as endless, under the limits that `small_limits` sets."""
    yield from itertools.repeat(item, 20_000)
    raise AssertionError("it was read far beyond the limit")


def study(**keys):
    return select_best(lambda *_: pytest.fail("it was run"), [1, 2], 100, **keys)


@pytest.fixture
def small_limits(monkeypatch):
    for name in ("ALTERNATIVES", "SYSTEMS", "VALUES", "TABLE_CELLS", "TABLE_COLUMNS", "BLANKS"):
        monkeypatch.setattr(limits, name, 1000)
    monkeypatch.setattr(limits, "TEXT_BYTES", 50_000)


@pytest.mark.parametrize("make", [lambda: HUGE, lambda: range(10**30), endless, lambda: broadcast(10**12)])
@pytest.mark.parametrize(
    "use",
    [
        Study,
        lambda values: Study({"a": values, "b": [1, 2]}),
        lambda values: Study([1, 2], bounds={"a": values}),
        lambda values: study(scenarios=values),
        lambda values: study(costs=values),
        lambda values: study(truth=values),
        lambda values: study(truth={"a": values}),
        lambda values: study(inputs={"a": values}),
        lambda values: study(inputs={"a": {"file": "a.csv", "text": values}}),
        compare,
        lambda values: compare({"a": values}),
        lambda values: compare([values]),
        lambda values: compare({"a": [1, 2], "b": [2, 3]}, constraints=values),
    ],
)
def test_a_huge_or_endless_argument_is_refused(small_limits, use, make):
    with pytest.raises(UserError, match="over the limit"):
        use(make())


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: Study(pd.DataFrame(broadcast(10**7, 2), copy=False)), "alternatives: 10,000,000"),
        (lambda: Study(pd.DataFrame(broadcast(10**6, 10**4), copy=False)), "every cell"),
        (lambda: compare(pd.DataFrame(broadcast(10**7, 2), copy=False)), "rows: 10,000,000"),
        (lambda: compare(pd.DataFrame(broadcast(10**6, 10**4), copy=False)), "every cell"),
        (lambda: study(scenarios=[broadcast(10**12)]), "broadcast array"),
        (lambda: study(files=HUGE), "files"),
        (lambda: study(baseline=HUGE), "one alternative"),
        (lambda: study(inputs={"a": [HUGE]}), "flat list"),
        (lambda: study(truth=dict.fromkeys("abcde", range(5 * 10**6))), "truth: values"),
        (lambda: study(delta=[0.1] * 30_000), "values of problem.delta"),
        (lambda: Study({name: range(10**4) for name in "abc"}), "first parameters"),
        (lambda: Study({"a": range(10**6), **dict.fromkeys(map(str, range(200)), 0)}), "grid's parameters"),
        (lambda: Study([1, 2], budget=10**400), "budget: more than"),
        (lambda: run_sweep("demo", quartiles_at=HUGE), "override"),
    ],
)
def test_the_real_limits_name_their_cause(use, message):
    with pytest.raises(UserError, match=message):
        use()


def test_an_iterator_of_large_items_is_refused_by_their_size():
    with pytest.raises(UserError, match="bytes"):
        Study(endless(np.empty(10**6)))


def test_a_filter_is_not_called_once_too_many_have_passed(small_limits):
    calls = []
    with pytest.raises(UserError, match="pass where"):
        Study({"a": range(100), "b": range(100), "where": lambda a, b: calls.append(a) is None})
    assert len(calls) == 1001


def test_iterators_at_the_limit_are_read_whole(small_limits):
    assert "1000 alternatives" in repr(Study(iter(range(1000))))
    assert compare({"a": iter([1, 2, 3]), "b": iter([5, 7, 6])}).selected == "a"
    found = select_best(lambda x, rng, s: x * s + rng.normal(), [1, 9], 40, scenarios=iter([1, 2]))
    assert (found.selected, found.scenarios) == (1, 2)


def repeated(rows, length):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["a" * length])


@pytest.mark.parametrize("kind", [object, "category"])
def test_a_frame_that_repeats_a_long_text_is_refused(small_limits, kind):
    with pytest.raises(UserError, match="the text in its cells"):
        compare(pd.DataFrame({"plan": pd.Series(["a" * 1000] * 100, dtype=kind), "cost": 1.0}), "plan")


@pytest.mark.parametrize(
    "table", [{"a": ["a" * 1000] * 100}, [{"a": "a" * 1000}] * 100, np.broadcast_to("a" * 1000, (100, 1))]
)
def test_repeated_texts_are_refused_before_pandas_copies_them(small_limits, monkeypatch, table):
    monkeypatch.delattr(pd, "DataFrame")
    with pytest.raises(UserError, match="the text in its cells"):
        compare(table)


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (repeated(100, 1000), {}),
        (pa.ListArray.from_arrays([0, 100], repeated(100, 1000)), {}),
        (pa.array([b"a" * 1000] * 100, pa.binary(1000)), {}),
        (pa.array(["a" * 1000] * 100), {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}),
    ],
    ids=["dictionary", "list", "fixed length", "shared prefixes"],
)
def test_parquet_texts_are_measured_before_the_file_is_read(tmp_path, small_limits, monkeypatch, column, options):
    pq.write_table(pa.table({"x": column}), tmp_path / "a.parquet", store_schema=False, **options)
    monkeypatch.delattr(pq.ParquetFile, "read")
    with pytest.raises(UserError, match="the text in its cells"):
        Study(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": pa.StructArray.from_arrays([np.arange(100)], ["n" * 1000])}, "the text in its cells"),
        ({"x": [[0] * 2000]}, "cells: 2,000"),
        ({str(at): pa.array([], pa.int8()) for at in range(1001)}, "columns: 1,001"),
    ],
)
def test_parquet_of_other_shapes_is_refused(tmp_path, small_limits, columns, message):
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    with pytest.raises(UserError, match=message):
        Study(tmp_path / "a.parquet")


@pytest.mark.parametrize("encoding", [None, "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_just_below_the_limit_is_read(tmp_path, small_limits, encoding):
    rows = [{"a.b": f"{at:a>980}", "tags": ["p", "q"], "more": {"n": at, "t": "u"}} for at in range(45)]
    options = {"use_dictionary": False, "column_encoding": {"a.b": encoding}} if encoding else {}
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "a.parquet", row_group_size=20, **options)
    assert Study(tmp_path / "a.parquet").ask() == rows[0]


def workbook(path, rows, texts="", size="A1"):
    """A workbook with these rows and shared texts, as XML."""
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", listed)
    parts["xl/sharedStrings.xml"] = f"<sst {space}>{texts}</sst>"
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet {space}><dimension ref="{size}"/><sheetData>{HEADER}{rows}</sheetData></worksheet>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


@pytest.mark.parametrize(
    ("rows", "texts", "message"),
    [
        ('<row r="2000"><c r="A2000"><v>1</v></c></row>', "", "rows are numbered"),
        ('<row r="2"><c r="XFD2" t="str"><v></v></c></row>', "", "with the empty ones"),
        (f'<row><c t="str"><v>{"a" * 1000}</v></c></row>' * 100, "", "the text in its cells"),
        ("<row>" + "<c/>" * 1000 + "</row>", "", "cells: 1,001"),
        ("<row/>" * 1000, "", "rows: 1,001"),
        ("", "<si><t>a</t></si>" * 1001, "texts: 1,001"),
        ('<row><c t="s"><v>7</v></c></row>', "", "damaged"),
    ],
    ids=["far row", "far column", "long texts", "empty cells", "empty rows", "many texts", "no such text"],
)
def test_a_workbook_that_expands_is_refused(tmp_path, small_limits, rows, texts, message):
    with pytest.raises(UserError, match=message):
        Study(workbook(tmp_path / "a.xlsx", rows, texts))


def test_shared_texts_are_measured_before_the_workbook_is_parsed(tmp_path, small_limits, monkeypatch):
    use, texts = '<row><c t="s"><v>{}</v></c></row>', f"<si><t>{'a' * 1000}</t></si><si><t>b</t></si>"
    with pytest.raises(UserError, match="'x=b' is given 99 times"):  # so it was read
        Study(workbook(tmp_path / "a.xlsx", use.format(0) + use.format(1) * 99, texts))
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(UserError, match="the text in its cells"):
        Study(workbook(tmp_path / "a.xlsx", use.format(0) * 100, texts))


def test_a_workbook_of_countless_styles_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "styles.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/styles.xml", f"<styleSheet>{'<xf/>' * 600_000}</styleSheet>")
    with pytest.raises(UserError, match="styles"):
        compare(path)


def test_a_workbook_may_have_a_false_size_and_a_row_at_the_limit(tmp_path, small_limits):
    rows = '<row r="2"><c r="A2"><v>1</v></c></row><row r="1000"><c r="A1000"><v>2</v></c></row>'
    found = Study(workbook(tmp_path / "a.xlsx", rows, size="A1:XFD2000000000"))
    assert [found.ask(), found.ask()] == [{"x": 1}, {"x": 2}]


@pytest.mark.parametrize("first", [np.timedelta64(1, "m"), 10**400, "a\udc80"], ids=["span", "huge", "surrogate"])
@pytest.mark.parametrize("form", [list, lambda values: {"x": values}, lambda values: [{"x": x} for x in values]])
def test_odd_alternatives_come_back_as_given(tmp_path, first, form):
    found = Study(form([first, first * 2]))
    found.tell(asked := found.ask(), 1.0)
    found.tell(found.ask(), 2.0)
    found.save(tmp_path / "study.json")
    assert asked in (first, {"x": first})
    assert Study.load(tmp_path / "study.json", form([first, first * 2])).result().selected == asked
    assert found.result().label.isprintable()


def test_a_number_too_long_to_write_is_refused():
    with pytest.raises(UserError, match="cannot be written as a label"):
        Study([10**5000, 1])
