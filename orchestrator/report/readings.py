"""The part of a report that shows what was read from the data files."""

from matplotlib.figure import Figure

from orchestrator.data.readings import Reading
from orchestrator.report.page import Parts, Plot, Section, Table
from orchestrator.report.style import BLUE, REFERENCE_LINE, panels

MOST_HISTOGRAMS = 12


def readings_section(readings: list[Reading]) -> Section:
    header = ["input", "file", "read as", "count", "mean", "unit"]
    values = [(each.name, each.file or "", each.what, each.count, each.mean, each.unit or "") for each in readings]
    rows = [[*texts, f"{count:,}", "" if mean is None else f"{mean:.6g}", unit] for *texts, count, mean, unit in values]
    records: list[dict[str, object]] = [dict(zip(header, row, strict=True)) for row in values]
    parts: Parts = [Table("readings", header, rows, records, text_columns=3)] if readings else []
    if measured := [each for each in readings if each.counts][:MOST_HISTOGRAMS]:
        parts.append(Plot("inputs", _histograms(measured), "The values that were read. The dashed line is their mean."))
    return Section("The data", parts)


def _histograms(readings: list[Reading]) -> Figure:
    figure, axes = panels([each.name for each in readings], height=2.4)
    for panel, each in zip(axes, readings, strict=True):
        panel.stairs(each.counts, each.edges, fill=True, color=BLUE)
        panel.axvline(each.mean or 0.0, **REFERENCE_LINE)
        panel.set(xlabel=each.unit or "value", ylabel="count")
    return figure
