"""What can be asked of a model: a module for each question, with its estimates and its table."""
