"""The built-in methods: our own direct searches, and adapters for optimization libraries."""
