"""What a study found: as data, as words, as HTML and as JSON."""
