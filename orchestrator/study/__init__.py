"""One policy, run once, ending in a recommendation."""
