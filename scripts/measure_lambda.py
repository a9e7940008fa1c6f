"""Measure λ for every BOLIB problem, into resources/lambda.csv. `make lambda` runs it."""

from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.problems.catalogue import find_problem, set_members
from bilevel_referee.scoring.lambdas import write_measured

write_measured(SHIPPED / "resources" / "lambda.csv", map(find_problem, set_members("all")))
