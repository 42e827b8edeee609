"""Calling a model: the user's function or program."""
