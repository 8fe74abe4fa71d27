"""Draws runs and the results of analyses into the caller's axes."""
