"""The entry point for reports. Matplotlib is imported only when one is written."""

from pathlib import Path

from orchestrator.errors import UserError
from orchestrator.results.curves import CellResult
from orchestrator.results.folder import RECORDS
from orchestrator.results.manifest import Manifest


def write_report(output: Path, results: list[CellResult] | None = None) -> Path:
    """Write the report of the sweep or study in `output`. Passing `results` saves reading the store again."""
    kinds = [kind for kind, name in RECORDS.items() if (output / name).exists()]
    if not kinds:
        raise UserError(
            f"{output} holds no sweep and no finished study. Name a run's output folder, such as outputs/demo."
        )

    import matplotlib

    from orchestrator.report.page import publish
    from orchestrator.report.study import study_page
    from orchestrator.report.style import RC
    from orchestrator.report.sweep import sweep_page

    with matplotlib.rc_context(RC):
        page = sweep_page(output, Manifest.load(output), results) if "sweep" in kinds else study_page(output)
        return publish(page, output)
