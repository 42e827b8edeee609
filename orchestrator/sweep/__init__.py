"""A grid of policies and problems: planning it, running it and summing it up."""
