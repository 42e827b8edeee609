import openpyxl
import pytest

from orchestrator import limits
from orchestrator.data.measurements import read_values
from orchestrator.data.records import read_records
from orchestrator.data.source import DataFile
from orchestrator.data.zones import read_zones
from orchestrator.errors import UserError

ZONES = "zone,calls,Nord,Süd\n1,3,0,2.5\n2,0,1200.25,4\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, **options):
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return DataFile(str(tmp_path / "data"), **options)

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(ZONES.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ZONES.replace("\n", "\r"),
        ZONES.replace("\n", ",remark\n"),
        ZONES.replace("2.5", "２.５"),
        ZONES.replace(",", "\t"),
        ZONES.replace(",", " , "),
        ZONES.replace(",", ";").replace(".", ","),
        "sep=;\n" + ZONES.replace(",", ";").replace("1200.25", "1.200,25").replace("2.5", "2,5"),
        ZONES.replace("1200.25", '"1,200.25"'),
        "Calls in 2025,,,\n\n" + ZONES.replace("\n", "\n,,,\n"),
        "# exported\n" + ZONES.replace("\n", ",\n"),
        "CALLS,Zone,Nord,Süd\n3,1,0,2.5\n0,2,1200.25,4\n",
        ",zone,calls,Nord,Süd\n0,1,3,0,2.5\n1,2,0,1200.25,4\n",
    ],
)
def test_a_map_reads_the_same_however_it_was_saved(saved, content):
    zones = read_zones(saved(content))
    assert (zones.sites, zones.calls.tolist(), zones.minutes.tolist()) == (
        ["Nord", "Süd"],
        [3, 0],
        [[0, 1200.25], [2.5, 4]],
    )


def test_maps_without_a_header(saved):
    assert read_zones(saved("1,3,0,2.5\n2,0,7,4\n")).minutes.tolist() == [[0, 7], [2.5, 4]]
    assert read_zones(saved("Calls\n5.0,0,1e0\n2,2,9\n")).as_grid() == [[5, 0, 1], [2, 2, 9]]
    assert read_zones(saved("1,0,1\n2,2,9\n", layout="grid")).as_grid() == [[1, 0, 1], [2, 2, 9]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("gap\n1.5\n0\n12\n", {}),
        ("1.5\n\n0\n1.2e1", {}),
        ("Gaps at the till\nMarch\n\ngap\n1,5\n0\n12\n", {}),
        ("1,5\n0\n12\n", {}),
        ('gap\n"1,5"\n"0,0"\n"12,0"\n', {}),
        ("1,5\n0,0\n12,0\n", {"decimal": ","}),
        ("gap\n1,500\n0,000\n12,000\n", {}),
        ("who,gap\nann,1.5\nbo,0\ncy,12\n", {}),
        ("id;Gap Time\n1;1,5\n2;0\n3;12\n", {"column": "gap_time"}),
        ("7,1.5\n8,0\n9,12\n", {"column": "2"}),
    ],
)
def test_times_read_the_same_however_they_were_saved(saved, content, options):
    assert read_values(saved(content, **options)).values.tolist() == [1.5, 0, 12]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Till 4"], [], [None, "gap"], [None, 1.5], [None, 0], [None, "12,5"]):
        book.active.append(row)
    book.save(tmp_path / "one.xlsx")
    assert read_values(DataFile(str(tmp_path / "one.xlsx"))).values.tolist() == [1.5, 0, 12.5]
    book.create_sheet("Other").append([7])
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(UserError, match="has the sheets Sheet, Other"):
        read_values(DataFile(str(tmp_path / "two.xlsx")))
    assert read_values(DataFile(str(tmp_path / "two.xlsx"), sheet="other")).values.tolist() == [7]


def test_a_table_of_alternatives(saved):
    records = read_records(saved("Options\nname;size;rate;code\nbig;2;-0,5;007\n=small;1;1;010\n"))
    assert records == [
        {"name": "big", "size": 2, "rate": -0.5, "code": "007"},
        {"name": "=small", "size": 1, "rate": 1, "code": "010"},
    ]


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_values, "gap\n1\n-2\n", "line 3, column 'gap': -2 is negative"),
        (read_values, "gap\n1\nNA\n3\n", "line 3, column 'gap': the value is missing"),
        (read_values, "gap\nNA\n1\n3\n", "line 2: 'NA' is not a number"),
        (read_values, "who,gap\na,1\nb,\nc,2\n", "line 3, column 'gap': the value is missing"),
        (read_values, "gap\n1\ninf\n", "line 3, column 'gap': 'inf' is not a number"),
        (read_values, "gap\n1,234\n5\n", "line 2: in '1,234' the comma may mark decimals or thousands"),
        (read_values, "1,5\n2,5\n", "line 1: '1,5' may be one number or two"),
        (read_values, "a,b\n1,2\n3,4\n", r"2 columns of numbers \(a, b\)"),
        *((read_values, f"gap\n{bad}\n2\n3\n", "line 2") for bad in ("inf", "#DIV/0!", "approx. 4", '""')),
        (read_values, "gap\n1\n#VALUE!\n3\n", "line 3"),
        (read_zones, "NaN,0,1\n2,2,9\n3,8,1\n", "line 1, column 1: the value is missing"),
        (read_records, "name,x\nЗине,1\n".encode("cp1251"), "line 2: .* name the encoding"),
        (read_values, "gap\n", "no data"),
        (read_values, "", "is empty"),
        (read_values, b"\x89PNG\r\n\x1a\n\x00\x00\x81", "not text"),
        (read_values, b"PK\x03\x04junk", "damaged workbook"),
        (read_zones, ZONES.replace("2.5", ""), "line 2, column 'Süd': the value is missing"),
        (read_zones, ZONES + "Total,3,1,1\n", "line 4: a row of totals"),
        (read_zones, ZONES + "1,3,1,1\n", "line 4: zone '1' is on line 2 too"),
        (read_zones, "1,0,1\n2,2,9\n", "may be a grid of call counts, or a table"),
        (read_records, "1,2\n3,4\n5,6,\n", "header"),
    ],
)
def test_what_cannot_be_read_is_named(saved, read, content, message):
    with pytest.raises(UserError, match=message):
        read(saved(content))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1000 * limits.FILE_BYTES)
    with pytest.raises(UserError, match="over the limit"):
        read_values(DataFile(str(tmp_path / "huge.csv")))
