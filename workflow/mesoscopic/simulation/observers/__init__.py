"""What reads a kernel's log. Each is compiled once, for all models and simulators."""
