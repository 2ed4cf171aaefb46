"""Estimates from simulated runs, whichever simulator made them."""
