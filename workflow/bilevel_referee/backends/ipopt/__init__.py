"""Ipopt, from whichever package has brought it."""
