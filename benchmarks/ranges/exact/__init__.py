"""Problems whose means and optima are known exactly. Each is a cost."""
