"""From the claims that were kept to efforts, profiles, scores and a study's tables."""
