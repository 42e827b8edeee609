"""Studies whose runs are made elsewhere: by hand, one ask at a time, or as a table."""
