"""A report's parts, and the files that they become."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from orchestrator.console import say
from orchestrator.data.text import encodable
from orchestrator.report.fonts import fit_fonts
from orchestrator.results.csv_files import write_rows
from orchestrator.results.folder import write, writing

_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, a bare bracket or star would be read as its option
    "*": "{*}",
    "\n": " ",
    "µ": r"\textmu{}",
}
LONG_CELL = 30  # characters, beyond which a table's cell may break within a word
INDEX = ".made"  # lists the figures and tables of the last report, so that only those are ever removed


@dataclass(frozen=True)
class Plot:
    name: str
    figure: Figure
    caption: str
    records: Sequence[dict[str, object]] = ()  # what is drawn, for a CSV file where no table has it


@dataclass(frozen=True)
class Table:
    """`rows` are for reading. The CSV file has `records`, with plain numbers."""

    name: str
    header: list[str]
    rows: list[list[str]]
    records: Sequence[dict[str, object]]
    caption: str = ""
    text_columns: int = 1
    marked: Sequence[bool] = ()

    @property
    def letters(self) -> int:
        """Roughly how many letters wide it is with every cell wrapped, so that print can choose a size that fits."""

        def least(cell: str, if_long: int) -> int:
            return if_long if len(cell) > LONG_CELL else max(map(len, cell.replace(", ", ",,").split()), default=0)

        columns = zip(self.header, *self.rows, strict=True)
        return sum(1 + max([least(heading, 8), *(least(cell, 20) for cell in cells)]) for heading, *cells in columns)


@dataclass(frozen=True)
class Passage:
    """Sentences that share a look. `kind` names their style in page.html."""

    sentences: list[str]
    kind: str = "plain"
    title: str = ""


Parts = list[Plot | Table | Passage]


@dataclass(frozen=True)
class Section:
    title: str
    parts: Parts
    is_folded: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    description: str
    headline: str
    opening: list[Passage]
    sections: list[Section]
    command: str
    facts: str
    errors: dict[str, str] = field(default_factory=dict)
    lead: Plot | None = None  # the figure beside the opening


def latex(table: Table) -> str:
    """A bare `tabular`, for the booktabs package."""

    def line(cells: list[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    body = [r"\toprule", line(table.header), r"\midrule", *map(line, table.rows), r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""])


def _rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a label may have letters that the font lacks
        figure.savefig(buffer, format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None)
    figure.set_layout_engine("none")  # keep this layout, so that the next format need not compute it again
    return buffer.getvalue()


def _write_records(path: Path, records: Sequence[dict[str, object]]) -> None:
    columns = list(dict.fromkeys(column for record in records for column in record))
    write_rows(path, columns, ([record.get(column, "") for column in columns] for record in records))


def publish(page: Page, output: Path) -> Path:
    images, made, undrawn = {}, [], set[str]()
    for part in (page.lead, *(part for section in page.sections for part in section.parts)):
        if isinstance(part, Plot):
            made += [f"figures/{part.name}.png", f"figures/{part.name}.pdf"]
            for text in part.figure.findobj(Text):  # an output's name is as the model gave it
                text.set_text(encodable(text.get_text()))
            has_fallback, lacking = fit_fonts(part.figure)
            undrawn |= lacking
            write(output / made[-2], picture := _rendered(part.figure, "png"))
            # Only TrueType fonts can be embedded whole, and a fallback may be of another kind.
            with matplotlib.rc_context({"pdf.fonttype": 3} if has_fallback else {}):
                write(output / made[-1], _rendered(part.figure, "pdf"))
            images[part.name] = base64.b64encode(picture).decode()
            if part.records:
                made.append(f"tables/{part.name}.csv")
                _write_records(output / made[-1], part.records)
        elif isinstance(part, Table):
            made += [f"tables/{part.name}.csv", f"tables/{part.name}.tex"]
            _write_records(output / made[-2], part.records)
            write(output / made[-1], latex(part))
    with writing(output):
        before = (output / INDEX).read_text().split() if (output / INDEX).exists() else []
        for path in (*output.glob("figures/*"), *output.glob("tables/*")):
            if (name := path.relative_to(output).as_posix()) in before and name not in made:
                path.unlink(missing_ok=True)
    write(output / INDEX, "\n".join(made))
    if undrawn:
        warning = (
            f"No installed font has letters such as {' '.join(sorted(undrawn)[:5])}, so the figures show boxes. "
            "Install one, such as Noto Sans, and rebuild the report."
        )
        say(f"Warning: {warning}")
        page = replace(page, opening=[*page.opening, Passage([warning], "warning")])

    template = jinja2.Template(
        Path(__file__).with_name("page.html").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    write(output / "report.html", template.render(page=page, images=images, long_cell=LONG_CELL))
    return output / "report.html"
