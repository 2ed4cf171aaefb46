"""The master equation: a chain on the lattice, its steady law and its passage times."""
