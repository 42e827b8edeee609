"""Finding and loading the user's code."""
