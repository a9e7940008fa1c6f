"""A configuration becomes tasks, and the tasks that are due become jobs."""
