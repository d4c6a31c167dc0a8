"""The search: starts, and the moves that raise the score of a matching."""
