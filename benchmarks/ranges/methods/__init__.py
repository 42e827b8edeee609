"""Each method is a function of a problem and a seed, which spends the budget and returns a point."""
