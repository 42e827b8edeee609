"""The bundled configs are found however the project was installed or shipped."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from orchestrator.cluster.session import packages_to_ship
from orchestrator.config.catalogue import Catalogue, bundled_folder
from tests.helpers import ROOT, Command, rows

# Prints where the bundled configs are, after a call that needs them.
SELECT = """
import orchestrator
from orchestrator.config.catalogue import BUNDLED
result = orchestrator.select_best(lambda x, rng: x + rng.normal(), [0, 100], budget=40, goal="max")
assert result.selected == 100
print("bundled:", BUNDLED)
"""


def build(target, source, folder):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder], cwd=source, check=True)
    (built,) = folder.iterdir()
    return built


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def bundled_as_seen_from(folder, *search):
    text = Command(folder, program=("-c", SELECT), PYTHONPATH=os.pathsep.join(map(str, search))).finish()
    return Path(text.partition("bundled:")[2].strip())


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build("wheel", ROOT, tmp_path_factory.mktemp("wheel"))


def test_the_wheel_holds_three_typed_packages_and_the_configs(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path, "zip")
    packages = {path.name for path in tmp_path.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"orchestrator", "policies", "simulators"}
    assert {path.parent.name for path in tmp_path.glob("*/py.typed")} == packages
    assert files_in(tmp_path / "orchestrator/conf") == files_in(ROOT / "conf")


def test_the_sdist_builds_the_same_wheel(wheel, tmp_path):
    shutil.unpack_archive(build("sdist", ROOT, tmp_path / "sdist"), tmp_path / "source")
    (source,) = (tmp_path / "source").iterdir()
    with zipfile.ZipFile(build("wheel", source, tmp_path / "wheel")) as rebuilt, zipfile.ZipFile(wheel) as direct:
        assert rebuilt.namelist() == direct.namelist()


@pytest.mark.parametrize("folder", [ROOT, ROOT / "examples/clinic"], ids=["root", "elsewhere"])
def test_a_checkout_uses_its_top_level_configs(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert Catalogue().path("policy", "kg") == ROOT / "conf/policy/kg.yaml"
    assert not (ROOT / "orchestrator/conf").exists(), "bundled configs belong in the top-level conf"


def test_an_editable_install_ignores_the_copy_in_site_packages(tmp_path):
    """Such an install puts the checkout on the path, after a copy of the configs that nothing keeps up to date."""
    shutil.copytree(ROOT / "conf", tmp_path / "site-packages/orchestrator/conf")
    assert bundled_as_seen_from(tmp_path, tmp_path / "site-packages", ROOT) == ROOT / "conf"


@pytest.mark.parametrize(
    "project",
    [None, b'[project]\nname = "mine"\ndependencies = ["ranking-orchestrator"]', b"[tool.ruff]", b"not toml", b"\xff"],
)
def test_a_users_conf_beside_an_installed_copy_is_not_the_bundled_one(project, tmp_path):
    shutil.copytree(ROOT / "conf", tmp_path / "conf")
    if project is not None:
        (tmp_path / "pyproject.toml").write_bytes(project)
    assert bundled_folder(tmp_path / "orchestrator") == tmp_path / "orchestrator/conf"


def test_what_a_checkout_ships_to_workers_can_select(tmp_path):
    with packages_to_ship() as packages:  # Ray unpacks each into a folder of its own
        copies = [shutil.copytree(each, tmp_path / f"shipped-{each.name}" / each.name) for each in packages]
    bundled = bundled_as_seen_from(tmp_path, *(copy.parent for copy in copies))
    assert bundled == tmp_path / "shipped-orchestrator/orchestrator/conf"
    assert files_in(bundled) == files_in(ROOT / "conf")


def test_the_wheel_runs_from_a_folder_that_shadows_its_packages(wheel, tmp_path):
    installed, folder = tmp_path / "site packages", tmp_path / "my project"
    shutil.unpack_archive(wheel, installed, "zip")
    before = sorted(installed.rglob("*"))
    (folder / "conf/sweep").mkdir(parents=True)
    (folder / "conf/sweep/mine.yaml").write_text(
        "budget: 20\nreport: false\nproblems: [gaussian]\npolicies: [max_variance]\n"
    )
    (folder / "conf/config.yaml").write_text("another: program\n")
    for name in ("policies", "simulators"):
        (folder / f"{name}.py").write_text("MINE = True\n")
    environment = {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": "1"}

    Command(folder, "+sweep=mine", "tracking.enabled=false", "cluster.workers=1", **environment).finish()
    assert len(rows(folder / "outputs/mine/curves.csv")) == 4 * 20
    assert sorted(installed.rglob("*")) == before
    script = (
        "import simulators, orchestrator.cli, policies; print(orchestrator.__file__, policies.MINE, simulators.MINE)"
    )
    assert (
        f"{installed}/orchestrator/__init__.py True True"
        in Command(folder, program=("-c", script), **environment).finish()
    )


def test_importing_a_study_loads_no_policy_no_model_and_no_large_library():
    program = "import sys; from orchestrator import Study; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    unneeded = {
        "policies.race",
        "policies.risk",
        "simulators.queue",
        "scipy.special",
        "hydra",
        "pydantic",
        "pandas",
        "ray",
    }
    assert "orchestrator.ask_tell.study" in loaded
    assert not unneeded.intersection(loaded)
