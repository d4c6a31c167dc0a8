"""How sure the answer is: sampling, marginals, decoding and the verdict."""
