"""Policies that look for the alternative with the best worst case over the scenarios."""
