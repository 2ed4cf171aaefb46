"""Kernels that read a model from tables, one replicate at a time, and are compiled once for all."""
