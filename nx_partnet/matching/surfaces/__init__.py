"""Two surfaces, from coarse to fine: `landmarks` finds the pose, `spectral` refines it, and `auto` answers."""
