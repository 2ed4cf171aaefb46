"""One HTML page that needs nothing else, for the chapter or for a study."""
