"""Answers estimated from simulated runs, whichever simulator made them."""
