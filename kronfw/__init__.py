"""Fast subspace clustering based on the Kronecker product."""
