"""Whether an answer is what was asked for, and whether an approximation holds."""
