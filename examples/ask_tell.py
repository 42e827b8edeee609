"""Experiments run by hand, with a break in the middle."""

import tempfile
from pathlib import Path

import numpy as np

from orchestrator import Study

rng = np.random.default_rng(0)


def bake(temperature):
    """Stands in for a day in the laboratory."""
    return 90 - (temperature - 180) ** 2 / 100 + rng.normal(0, 3)


# An oven holds no rare surprises, so a conclusion need allow only for what happens one time in five.
study = Study([160, 170, 180, 190, 200], goal="max", first_stage=3, confidence=0.95, rarest=0.2)
for _ in range(20):
    temperature = study.ask()
    study.tell(temperature, bake(temperature))

with tempfile.TemporaryDirectory() as folder:
    study.save(Path(folder, "oven.json"))
    study = Study.load(Path(folder, "oven.json"))

for temperature in iter(study.ask, None):
    study.tell(temperature, bake(temperature))
print(study.result())
