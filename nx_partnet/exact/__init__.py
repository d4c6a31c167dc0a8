"""Questions with exact answers: isomorphism and symmetry by refinement, and the rest by branch and bound."""
