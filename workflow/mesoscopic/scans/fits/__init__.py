"""The `fits:` section of a study: its keys, its plans and its jobs."""
