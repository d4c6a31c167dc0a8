"""One outer loop, a step for each method, and a projection for each marginal constraint."""
