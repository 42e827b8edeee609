"""Estimating each mean to a given half width. docs/derivation.md has the method, and how often it covers."""
