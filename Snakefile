from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


# Reads config.yaml, or the file given by --configfile, checks it and plans the jobs.
include: "workflow/rules/common.smk"


rule all:
    input:
        "results/report.html",
        driver.default_targets,


include: "workflow/rules/run.smk"
include: "workflow/rules/challenge.smk"
include: "workflow/rules/profile.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/targets.smk"
