"""The chapter's own figures, each a function from its tables."""
