"""A module for each method: which problems it supports, and how it solves them.

Those modules import their numerics only when they solve, so that --help and the planning of a
workflow can read what each supports without waiting for NumPy, SciPy or numba.
"""
