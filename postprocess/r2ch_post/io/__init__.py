"""A run's files, CSV tables, and initial data from other programs."""
