"""From a solver's log to its verdicts.

The paper's method is in two files: challenge.py has Definition 3, and strategies.py has the
strategies. A row of a log goes this way, and single.py takes one log along all of it:

1. history.py evaluates the row, which makes it a Claim.
2. judge.py applies a strategy to the run, and challenger.py makes each Challenge that this needs.
3. verdict.py gives the Verdict with its evidence, and table.py writes that as a row.

referees.py has the solves and values that those steps share. refusals.py, diagnostics.py,
digits.py and precision.py find the logs and black boxes that cannot be judged as they stand.
"""
