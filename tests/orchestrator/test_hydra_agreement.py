"""Wherever `hydra.compose` accepts generated files and overrides, our values are its values."""

import json
import shutil

import yaml
from hydra import compose as hydra_compose
from hydra import initialize_config_dir
from hydra.errors import HydraException
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.errors import UserError

EXAMPLES = 20
KEYS = st.sampled_from("abc")
# Text is left out where a longer key can reach it, since `a: name` is then short for `a: {use: name}`.
SCALARS = st.sampled_from([0, 1, 2.5, True, None, "${seed}", "${oc.select:seed}", "${oc.decode:'[1,2]'}"])
NUMBERS = st.sampled_from([0, 1, 2.5, True, None])


def trees(leaves):
    return st.recursive(
        leaves, lambda inner: st.dictionaries(KEYS, inner, max_size=3) | st.lists(inner, max_size=2), max_leaves=5
    )


SECTIONS = st.dictionaries(KEYS, trees(NUMBERS), max_size=3)
LATE_KEYS = st.fixed_dictionaries(
    {},
    optional={
        "note": trees(SCALARS),
        "title": st.sampled_from(["run ${seed}", "\\${seed}", "${.seed}", "${cluster.workers}", "${problem}", "1e3"]),
    },
)
DEFAULTS = [
    "base",
    "/study/base",
    "base@problem.c",
    "_self_",
    {"/size": "small"},
    {"/size": None},
    {"/size": ["small", "large"]},
    {"optional /size": "absent"},
    {"optional /size@extra": "small"},
    {"/size@problem.a": "large"},
    {"/size/deep": "one"},
    {"part": "one"},
    {"part@_global_": "one"},
]
CHOICES = [
    "cluster=small",
    "cluster=[small,big]",
    "~cluster",
    "cluster={workers:7}",
    "cluster.workers=3",
    "size=large",
    "+size=small",
    "~size",
    "size@problem.a=small",
    "+size@problem.b=large",
    "+size/deep=one",
    "study/part@part=two",
    "seed=5",
]


def written(value):
    return json.dumps(value).replace('"', "")


def places(node, path):
    """Each key under `node` with its value, and some that are absent."""
    yield path, node
    if isinstance(node, dict):
        yield f"{path}.d", None
    for key, item in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from places(item, f"{path}.{key}")


@st.composite
def projects(draw):
    problem = draw(SECTIONS)
    defaults = draw(st.lists(st.sampled_from(DEFAULTS), max_size=3, unique_by=str))
    defaults += draw(st.sampled_from([[], [{"override /cluster": "big"}]]))
    files = {
        "study/s": ("_global_", {"defaults": defaults, "seed": 1, "problem": problem, **draw(LATE_KEYS)}),
        "study/base": ("_global_", {"problem": draw(SECTIONS), "seed": draw(st.sampled_from([2, "???"]))}),
        "study/part/one": (draw(st.sampled_from([None, "problem"])), draw(SECTIONS)),
        "study/part/two": (None, {"b": 8}),
        "size/small": (draw(st.sampled_from([None, "problem.b", "_global_"])), draw(SECTIONS)),
        "size/large": (None, {**draw(SECTIONS), "defaults": draw(st.sampled_from([[], [{"deep": "one"}]]))}),
        "size/deep/one": (None, {"a": 9}),
        "cluster/local": (None, {"workers": None}),
        "cluster/small": (None, {"workers": 2}),
        "cluster/big": (None, {"workers": 64, "cpus": 2}),
        "tracking/local": (None, {"uri": None}),
    }
    overrides = draw(st.lists(st.sampled_from(CHOICES), max_size=1))
    for key, old in draw(st.lists(st.sampled_from(list(places(problem, "problem"))), max_size=2)):
        sign, new = draw(st.sampled_from(["", "", "+", "++", "++", "~"])), draw(SECTIONS | trees(NUMBERS))
        endings = ["", f"={written(old)}", f"={written(new)}"] if sign == "~" else [f"={written(new)}"]
        overrides.append(sign + key + draw(st.sampled_from(endings)))
    return files, ["+study=s", *overrides]


def write_files(folder, files):
    shutil.rmtree(folder, ignore_errors=True)
    root = {"defaults": [{"cluster": "local"}, {"tracking": "local"}, "_self_"]}
    for name, (package, content) in {**files, "root": (None, root)}.items():
        (path := folder / f"{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        path.write_text((f"# @package {package}\n" if package else "") + yaml.safe_dump(content))


def test_we_agree_with_hydra(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    accepted = []

    @settings(
        max_examples=EXAMPLES, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )
    @given(projects())
    def agree(project):
        files, arguments = project
        write_files(tmp_path / "conf", files)
        try:
            ours = compose(arguments, Catalogue()).values
        except UserError as error:  # any other error fails the test, whatever Hydra says
            ours = error
        try:
            theirs = OmegaConf.to_container(hydra_compose("root", arguments), resolve=True, throw_on_missing=True)
        except (HydraException, OmegaConfBaseException, ValueError, TypeError):
            return
        accepted.append(arguments)
        assert ours == theirs
        assert json.dumps(ours) == json.dumps(theirs)  # order numbers the alternatives, and 1 is not true

    with initialize_config_dir(str(tmp_path / "conf"), version_base="1.3"):
        (tmp_path / "conf").mkdir()
        agree()
    assert len(accepted) > EXAMPLES / 4
