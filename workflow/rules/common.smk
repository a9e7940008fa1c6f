import re
import sys
from pathlib import Path

from bilevel_referee.basics.errors import exit_on_error
from bilevel_referee.basics.paths import SHIPPED
from bilevel_referee.figures.catalogue import CAPTIONS, FORMATS, PROFILES, SENSITIVITY, figure_names
from bilevel_referee.jobs import audit as audit_job, pack as pack_job, score as score_job
from bilevel_referee.study.loading import load_plan
from bilevel_referee.study.summary import begin, summary

STUDY = "results/studies/{study}"
ORDERS = "results/plan/studies/{study}"
ENVIRONMENT = str(SHIPPED / "envs" / "environment.yaml")

# There is no `configfile:` directive, since Snakemake would merge a user's file into ours.
with exit_on_error():
    on_command_line = workflow.modifier.is_main_snakefile()
    here = Path("config.yaml")
    plan = load_plan(
        config,
        workflow.config_settings.configfiles if on_command_line else [],
        workflow.config_settings.config if on_command_line else {},
        here if on_command_line and here.exists() else SHIPPED / "config.yaml",
    )
    if workflow.is_main_process:
        plan.write()

# Snakemake's limit on the rate of jobs starts a timer for each job, which then renews itself for
# ever: the cost is quadratic. No flag turns it off, so its default value is taken to mean that.
limit = getattr(workflow.scheduling_settings, "max_jobs_per_timespan", None)
if limit and (limit.max_jobs, limit.timespan) == (100, 1):
    workflow.scheduling_settings.max_jobs_per_timespan = None


wildcard_constraints:
    study="[^/]+",
    solver="[^/]+",
    instance="[^/]+",
    case="[^/]+",
    seed="[0-9]+",


def in_study(*files):
    return [f"{STUDY}/{file}" for file in files]


def entry_point(name):
    """The words that start a script, with the Python that runs Snakemake."""
    return lambda wildcards: [sys.executable, str(SHIPPED / "scripts" / f"{name}.py")]


def study_files(name):
    figures = figure_names(len(plan.config.studies[name].entries.contenders))
    files = [f"{figure}.{suffix}" for figure in figures for suffix in FORMATS]
    files += [f"{figure}.tex" for figure in figures if figure in PROFILES]
    files += ["verdicts.csv", "runs.csv", "cost.csv", "convergence.pdf", *score_job.OUTPUTS]
    return [f"results/studies/{name}/{file}" for file in files]


def report_sources(name):
    shown = [file for file in study_files(name) if file.endswith((".svg", ".csv", ".json"))]
    return [*shown, f"results/plan/studies/{name}/report.stamp"]


def named_targets(taken):
    """The files of each study and audit whose name can also be that of a rule."""
    targets = {name: study_files(name) for name in plan.config.studies}
    for name in plan.config.audits:
        targets[name] = [f"results/studies/{name}/{file}" for file in audit_job.OUTPUTS]
    usable = [name for name in targets if re.fullmatch(r"[\w-]+", name) and name not in taken]
    return {name: targets[name] for name in usable}


def caption_of(wildcards):
    return CAPTIONS[wildcards.figure]


def study_folders(wildcards):
    return [STUDY.format(study=name) for name in plan.config.studies]


def cases_of(wildcards):
    return [str(plan.outputs[case]) for case in plan.cases_of[wildcards.study]]


def runs_of(wildcards):
    return plan.run_files(wildcards.case)


def shards_of(wildcards):
    return [f"results/shards/{wildcards.case}/{shard}" for shard in plan.shards(wildcards.case)]


def lambda_table(wildcards):
    measured = plan.config.studies[wildcards.study].lambdas is None
    return (
        f"results/measured/{wildcards.study}.csv"
        if measured
        else f"{ORDERS}/lambda.csv".format(**wildcards)
    )


def study_folder(wildcards):
    return STUDY.format(**wildcards)


def order(name):
    return lambda wildcards: f"results/plan/{name}.pickle".format(**wildcards)
