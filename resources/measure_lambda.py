"""Measure λ for every BOLIB problem, into lambda.csv beside this file. `make lambda` runs it."""

from pathlib import Path

from bilevel_referee.problems.catalogue import find_problem, set_members
from bilevel_referee.profiles.lambdas import write_measured

write_measured(Path(__file__).with_name("lambda.csv"), map(find_problem, set_members("all")))
