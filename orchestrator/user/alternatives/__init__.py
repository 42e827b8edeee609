"""Alternatives as people give them, and how they are named and recognised."""
