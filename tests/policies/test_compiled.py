import shutil

import numpy as np

from orchestrator import bootstrap
from policies.compiled import kernel, vector_kernel


@kernel
def add_and_take_away(small, large):
    return small + large - large


@vector_kernel
def first_caller(small, large):
    return add_and_take_away(small, large)


def test_a_kernel_rounds_as_python_does_whoever_compiles_it_first():
    first_caller(1.0, 1e20)
    assert add_and_take_away(1.0, 1e20) == np.float64(1.0) + 1e20 - 1e20 == 0


def test_cached_kernels_are_dropped_when_an_option_or_a_callee_changes(tmp_path, monkeypatch):
    copy = shutil.copytree(bootstrap.PACKAGES["policies"], tmp_path / "policies")
    monkeypatch.setitem(bootstrap.PACKAGES, "policies", copy)
    digests = [bootstrap._kernel_digest("policies")]
    for name in ("equal.py", "compiled.py", "maths/gain.py"):
        with (copy / name).open("a") as file:
            file.write("\n")
        digests.append(bootstrap._kernel_digest("policies"))
    assert digests[0] == digests[1] != digests[2] != digests[3]
