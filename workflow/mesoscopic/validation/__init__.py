"""Whether a result can be trusted: one policy, one comparison, and a list of checks."""
