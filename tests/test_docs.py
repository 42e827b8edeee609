"""The manual's commands plan, its programs run, and its links lead somewhere."""

import re
import runpy
import shlex

import pytest
import yaml

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.launch import plan_for
from orchestrator.sweep.plan import plan_sweep
from tests.helpers import ROOT, plan

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def at_home(page, monkeypatch):
    """In the folder that the page has its reader in."""
    monkeypatch.chdir(home := ROOT / "examples/clinic" if page.stem == "tutorial" else ROOT)
    monkeypatch.syspath_prepend(home)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "-m orchestrator +" in "".join(blocks(page, "sh"))], ids=lambda page: page.name
)
def test_commands_plan(page, at_home):
    for line in re.findall(r"python -m orchestrator (\+.*)", "".join(blocks(page, "sh")).replace("\\\n", "")):
        composed = compose(shlex.split(line), catalogue := Catalogue())
        assert (
            plan_sweep(composed, catalogue).cells
            if composed.kind == "sweep"
            else plan_for(composed.values, catalogue, None).stages
        )


@pytest.mark.parametrize(
    "page",
    [
        ROOT / f"docs/{name}.md"
        for name in ("studies", "policies", "tutorial", "questions", "guarantee", "how-to", "reuse", "models", "search")
    ],
    ids=lambda page: page.name,
)
def test_programs_run(page, at_home, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    programs = [program for program in blocks(page, "python") if "assert" in program]
    assert programs
    for program in programs:
        exec(program, {})


def test_the_readmes_example_prints_what_it_shows(capsys):
    selection, search = blocks(ROOT / "README.md", "python")
    exec(selection, names := {})
    assert capsys.readouterr().out == blocks(ROOT / "README.md", "text")[0]
    exec(search, names)
    found = names["found"]
    assert found.selected == {"reorder": pytest.approx(7, abs=2), "level": pytest.approx(70, abs=7)}
    assert found.conclusive
    assert found.gain.low == pytest.approx(290, abs=20)


def test_the_api_reference_is_that_of_the_docstrings():
    assert (ROOT / "docs/api.md").read_text() == runpy.run_path(ROOT / "docs/make_api.py")["page"](), "run make docs"


def test_the_sweeps_pages_file_pairs_its_cells(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf/sweep").mkdir(parents=True)
    (tmp_path / "conf/sweep/mine.yaml").write_text(blocks(ROOT / "docs/sweeps.md", "yaml")[0])
    cells = plan("+sweep=mine").cells
    assert [cell.record.budgets[0] for cell in cells if cell.record.policy.startswith("kg")] == [150, 500]
    assert len({cell.experiment.stream_name for cell in cells}) == 1


def test_the_tutorials_files_are_those_of_the_example():
    shipped = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("examples/clinic/conf/study/*"))]
    assert list(map(yaml.safe_load, blocks(ROOT / "docs/tutorial.md", "yaml"))) == shipped


@pages
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_every_bundled_name_is_in_the_manual():
    manual, catalogue = "".join(page.read_text() for page in PAGES), Catalogue()
    for group in ("policy", "solver", "problem", "selection", "stopping", "sweep", "study"):
        assert [name for name in catalogue.names(group) if not re.search(rf"[`=]{name}\b|make {name}", manual)] == []
