"""The recipes run, differ from call to call, and repeat from run to run."""

import re

import pytest

from tests.helpers import ROOT


@pytest.mark.parametrize("library", ["ciw", "mesa", "salabim", "simopt"])
def test_recipe(library):
    pytest.importorskip(library)
    programs = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.DOTALL)
    (program,) = [each for each in programs if re.search(rf"^(import|from) {library}\b", each, re.MULTILINE)]
    results = []
    for _ in range(2):
        exec(program, names := {"__name__": "recipe"})
        results.append([(each.mean, each.stderr) for each in names["result"].alternatives])
    assert results[0] == results[1]
    assert results[0][1][1] > 1e-6
