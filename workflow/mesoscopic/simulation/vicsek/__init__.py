"""The Vicsek model."""
