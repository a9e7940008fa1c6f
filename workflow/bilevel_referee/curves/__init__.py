"""From the kept points to efforts, profiles and regret, as pure functions."""
