"""The master equation's solvers for each kind of population, in the form that problems take."""
