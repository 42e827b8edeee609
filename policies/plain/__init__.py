"""Policies that look for the alternative with the best mean."""
