"""The list of what may be published. Whatever is not on it stays out of a pack and the report.

The same list reads someone else's pack, since each entry has a type.
"""
