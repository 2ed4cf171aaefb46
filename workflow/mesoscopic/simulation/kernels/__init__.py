"""Generating, compiling and keeping the code that advances a model."""
