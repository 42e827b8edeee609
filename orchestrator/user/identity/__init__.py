"""Identifying a model and its alternatives, so that stored runs are reused only for what made them."""
