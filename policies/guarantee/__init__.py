"""What can be concluded from the runs so far, whenever one stops. docs/derivation.md derives it."""
