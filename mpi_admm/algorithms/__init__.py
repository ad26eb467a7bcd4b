"""The algorithms, the one loop that runs them, and the proofs of their answers."""
