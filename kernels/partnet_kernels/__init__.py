"""Numba kernels of nx-partnet: functions on plain arrays. Private; import `nx_partnet` instead."""
