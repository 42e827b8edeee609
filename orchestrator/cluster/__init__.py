"""Running jobs on actors. The one home of Ray."""
