"""Speed, as ratios measured within one run: `python -m benchmarks [NAME ...]` from the repository's root."""
