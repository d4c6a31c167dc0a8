"""Questions with exact answers: isomorphism and symmetry."""
