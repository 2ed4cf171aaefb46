"""Answers from the solvers, in the form that questions take."""
