from snakemake.utils import min_version

min_version("9.22")


report: "workflow/report/workflow.rst"


# Reads config.yaml, or the file given by --configfile, and has the rules' input functions.
include: "workflow/rules/common.smk"


rule all:
    input:
        "results/report.html",
        files_of_every_study,


# Each solver runs on each instance with each seed, and logs the points that it claims.
include: "workflow/rules/run.smk"
# Referees solve the lower level again at the claims that each strategy picks, and revoke false ones.
include: "workflow/rules/challenge.smk"
# The claims that are kept become efforts, profiles and rankings.
include: "workflow/rules/profile.smk"
include: "workflow/rules/report.smk"
# Only if asked for: how many false claims each panel of referees misses.
include: "workflow/rules/audit.smk"
# The rest is no part of the experiment: several tasks in one job, and files and targets by name.
include: "workflow/rules/batches.smk"
include: "workflow/rules/targets.smk"
