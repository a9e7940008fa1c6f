"""From the claims that were kept to efforts, profiles and regret curves."""
