"""The space of networks: blow-ups, geodesics, tangent vectors and barycenters."""
