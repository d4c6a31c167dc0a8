"""Partitioned networks, the storage of their blocks and couplings, and the checks on input."""
