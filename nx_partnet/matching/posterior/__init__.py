"""Estimates how sure the answer is, by sampling matchings and scoring every candidate against them."""
