"""Derivations, in sympy."""
