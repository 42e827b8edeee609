"""What can be concluded from the runs so far, whenever one stops. docs/guarantee.md derives it."""
