"""Matching two point clouds by laying one on the other."""
