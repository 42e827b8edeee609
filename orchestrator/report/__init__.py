"""`report.html` with its figures and tables, made from an output folder alone."""
