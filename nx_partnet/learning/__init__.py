"""Learning from collections of networks, in scikit-learn's manner."""
