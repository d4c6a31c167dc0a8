"""The engine for couplings: one loop, a step per method, and a projection per constraint."""
