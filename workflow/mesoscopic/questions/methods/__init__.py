"""A module for each method, with a function for each question that it answers."""
