"""Models and configuration in YAML."""
