import re

from bilevel_referee.jobs.driver import make_driver
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.jobs.outputs import STUDY_FILES

STUDY = "results/studies/{study}"
ENVIRONMENT = str(SHIPPED / "envs" / "environment.yaml")

# It answers for the plan: what each job waits for, and the command that does it. The wildcard
# `job` names one task, or a batch of them. docs/develop.md has the way from here to a figure.
driver = make_driver(workflow, config)


wildcard_constraints:
    study="[^/]+",


def in_study(kind):
    return [f"{STUDY}/{file}" for file in STUDY_FILES[kind]]


def named_targets(taken):
    """The files of each study and audit whose name can also be that of a rule."""
    return {
        name: files
        for name, files in driver.targets.items()
        if re.fullmatch(r"[\w-]+", name) and name not in taken
    }
