"""A scan's batches joined into its tables, and what is read from those."""
