"""A study of ranges: a solver searches them, and ordinary stages on fresh random numbers confirm what it found."""
