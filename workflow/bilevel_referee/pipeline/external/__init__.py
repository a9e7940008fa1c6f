"""Runs made elsewhere: users' logs, and the packs of published studies."""
