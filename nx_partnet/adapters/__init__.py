"""Converts users' objects to partitioned networks and back. No other code knows those types."""
