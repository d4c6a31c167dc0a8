"""Kernels of the solvers on couplings."""
