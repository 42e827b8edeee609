"""Checking that no run of the user's model changes another."""
