"""Gillespie's stochastic simulation algorithm."""
