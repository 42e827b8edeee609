"""Searching ranges: the space, the solvers, and the rounds in which they ask for runs."""
