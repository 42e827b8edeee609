"""Posteriors over the means of the systems, for a batch of replications. Larger is always better."""
