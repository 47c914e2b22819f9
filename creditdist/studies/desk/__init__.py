"""Proposed loans, read into an excerpt of a stored run's book and simulated in the run's own trials."""
