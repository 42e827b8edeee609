"""The store, and the curves that are read from it."""
