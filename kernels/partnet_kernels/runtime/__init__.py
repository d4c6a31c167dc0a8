"""How kernels are compiled, cached and spread over threads, and the low-level helpers that they share."""
