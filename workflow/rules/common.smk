import gc
import inspect
import os
import re
import sys

from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.pipeline.kinds import RUNTIME
from bilevel_referee.pipeline.paths import STUDY_FILES
from bilevel_referee.pipeline.snakemake_view import batch_resources

# `pipeline` expands the configuration into solver × instance × seed, and gives each job's inputs.
# On a cluster's node it only reads the one job's file, which the main process has written.
if workflow.is_main_process:
    gc.set_threshold(500_000)  # The plan and the job graph make many objects and little garbage.
    from bilevel_referee.pipeline.pipeline import open_pipeline

    pipeline = open_pipeline(workflow, config, checkpoints, logger)
else:
    from bilevel_referee.pipeline.on_node import NodePipeline

    pipeline = NodePipeline()

# A variable, so that `snakemake --report` shows its name and not a path with the user's name.
os.environ["BILEVEL_REFEREE_PYTHON"] = sys.executable


# A job reads its settings in the plan of this name, so an edit during a run does no harm.
envvars:
    "BILEVEL_REFEREE_PLAN",
    "BILEVEL_REFEREE_PYTHON",


ENVIRONMENT = str(SHIPPED / "envs" / "environment.yaml")
STUDY = "results/studies/{study}"
# Our wildcards take any one part of a path, whatever a workflow that includes ours has set.
ANY_NAME = dict.fromkeys(("solver", "instance", "seed", "batch", "shard"), "[^/]+")
# A priority above that of any solve, so that a study's tables are made as soon as they can be.
AT_ONCE = 10**18


# The user's files. A fingerprint of their content is in the path of each run and challenge. So an
# edit leads to a new path, and a job that a newer time stamp alone has started ends at once.


def problem_files(wildcards):
    """The instance's formulas, or a black box's code and data."""
    return pipeline.job(wildcards).reads.problems


def solver_files(wildcards):
    """A solver's programs, and its `depends`. Python source is read from the plan's copy."""
    return pipeline.job(wildcards).reads.methods


def referee_files(wildcards):
    """The `depends` of the user's own referees."""
    return pipeline.job(wildcards).reads.methods


def logs_on_instance(wildcards):
    """The runs that were made elsewhere: the files of the `logs` and `pack` solvers."""
    return pipeline.job(wildcards).reads.logs


def problems_to_time(wildcards):
    return pipeline.job(wildcards, "measure_lambda").reads.problems


def lambda_table(wildcards):
    """The user's table of λ, or the measured one. There is none if λ is a number."""
    job = pipeline.job(wildcards, "score")
    return [*job.reads.lambdas, *made_in(job, "results/measured/")]


def problems_and_logs_of_study(wildcards):
    job = pipeline.job(wildcards, "pack")
    return [*job.reads.problems, *job.reads.logs]


# Files of settings. Each is newer than its job's outputs only if those are out of date.


def settings_of(rule):
    """A study's files have fixed names, so their settings are an input."""
    return lambda wildcards: pipeline.job(wildcards, rule).settings


def if_damaged_or_retried(wildcards):
    """A run or a challenge has its settings in its path, and so needs such a file only then."""
    return pipeline.job(wildcards).settings


# The outputs of other rules. Where those tasks go in a batch, the batch's file stands for them.


def made_in(job, *folders):
    return [file for file in job.needs if file.startswith(folders)]


def runs_on_instance(wildcards):
    """From `run_solver`: each solver's run with each seed."""
    return made_in(pipeline.job(wildcards), "results/runs/", "results/batches/runs/")


def shards_of_instance(wildcards):
    """From `presolve`: the shards of the stage before, if there are any."""
    return made_in(pipeline.job(wildcards), "results/shards/")


def challenges_of_study(wildcards):
    """From `challenge`: the verdicts on each of the study's instances."""
    return pipeline.job(wildcards, "gather").needs


def instances_of_audit(wildcards):
    """From `audit_instance`: the counts on each of the audit's instances."""
    return pipeline.job(wildcards, "audit_tables").needs


def tables_and_figures(wildcards):
    """From `gather`, `score` and the rules that draw, for every study."""
    return pipeline.job(wildcards, "write_report").needs


def files_of_every_study(wildcards):
    return pipeline.files_of()


def made_by_users_rules(wildcards):
    return pipeline.checkpoint_inputs(wildcards.stage)


# Snakemake works out an input function's signature twice for each job, unless the function has it.
for function in (
    problem_files,
    solver_files,
    referee_files,
    logs_on_instance,
    if_damaged_or_retried,
    runs_on_instance,
    shards_of_instance,
):
    function.__signature__ = inspect.signature(function)

# What the rules say of a job besides its inputs.


def call_step(words):
    """The shell command for `score main`, say, which calls pipeline/steps/score.py.

    It uses the Python that runs Snakemake. `-P` keeps a user's files from hiding modules.
    """
    python = 'BILEVEL_REFEREE_THREADS={threads} "$BILEVEL_REFEREE_PYTHON" -P'
    return f"{python} -m bilevel_referee.pipeline {words} 2> {{log:q}}"


def in_study(kind):
    return [f"{STUDY}/{file}" for file in STUDY_FILES[kind]]


def costliest_first(wildcards):
    """A long job that started last would leave the other cores idle."""
    return pipeline.job(wildcards).cost


def evaluations_at_once(wildcards):
    """A job on a costly black box gets a share of the cores that would otherwise stand idle."""
    return pipeline.job(wildcards).threads


def resources_of(rule):
    """Those of that rule, with whatever `--set-resources` gives it."""
    return batch_resources(rule, lambda wildcards: 1)


def summed_over_batch(rule):
    """The resources of that rule, with its `runtime` once for each task of the batch."""
    return batch_resources(rule, lambda wildcards: pipeline.job(wildcards).task_count)


def figure_caption(wildcards):
    return pipeline.caption(wildcards.figure)


def names_for_rules():
    """The studies' and audits' names that are valid for a rule, and that none has yet."""
    taken = {rule.name for rule in workflow.rules}
    return [n for n in pipeline.target_names if re.fullmatch(r"[\w-]+", n) and n not in taken]
