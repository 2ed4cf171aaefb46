"""The master equation: a lattice chain, its stationary distribution and passage times."""
