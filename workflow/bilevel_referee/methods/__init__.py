"""A method with its settings, built in or a user's, and one lower-level solve by it."""
