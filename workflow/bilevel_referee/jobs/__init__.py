"""What the workflow's jobs do, and how each finds its part of the plan."""
