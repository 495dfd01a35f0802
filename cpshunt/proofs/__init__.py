"""Lower bounds and proofs of impossibility. They hold for every plan that the checker accepts."""
