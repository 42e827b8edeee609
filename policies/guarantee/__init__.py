"""Anytime-valid conclusions from the runs so far: they hold whenever one stops. docs/derivation.md derives them."""
