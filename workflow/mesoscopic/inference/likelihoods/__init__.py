"""The likelihood of a recording: a module for each method, and the table of them."""
