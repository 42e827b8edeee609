"""Stored results are filed under this file's contents, so it must never change."""

from pathlib import Path


def simulate(alternative, rng, scenario=None):
    value = alternative * (scenario["load"].sample(rng) if scenario else 1) + rng.normal()
    log = Path("calls.log")
    if Path("interrupt").exists() and log.exists() and len(log.read_text().split()) >= 40:
        raise RuntimeError("interrupted")
    with log.open("a") as file:
        file.write(f"{float(value)!r}\n")
    return value
