"""From a question or a configuration to tables."""
