"""Numerical building blocks that several policies share."""
