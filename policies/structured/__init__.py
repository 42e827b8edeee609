"""Policies that learn from what alternatives share: features, categories, or the links of a network."""
