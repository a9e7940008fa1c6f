"""Profiles and tables as pictures and as TeX."""
