"""From recorded groups back to their rules."""
