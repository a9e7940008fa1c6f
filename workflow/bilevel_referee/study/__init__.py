"""From a configuration to the plan of jobs that it asks for."""
