"""Kernels of the exact questions."""
