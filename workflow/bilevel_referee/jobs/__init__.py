"""What each rule of the workflow does, a module a rule."""
