"""Answers without simulation: derivations, exact solvers and quadrature."""
