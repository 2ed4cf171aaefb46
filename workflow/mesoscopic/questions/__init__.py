"""What a user can ask of a model, a module a question, and the methods that answer."""
