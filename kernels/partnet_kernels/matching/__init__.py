"""Kernels of the search for a one-to-one matching."""
