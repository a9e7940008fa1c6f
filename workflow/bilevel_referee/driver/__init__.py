"""The link to Snakemake: it hands the plan to the rules, and speaks to the user."""
