"""From users' objects to partitioned networks and back: the only code that knows those types."""
