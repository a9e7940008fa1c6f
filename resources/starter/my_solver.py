"""A method to replace with your own: random search whose step follows its success.

It stops too soon, so that the referee has something to find. Add `bounds`, `box` or `x` to its
arguments to be given them.
"""


def solve(evaluate, start, budget, rng, last_step=1e-2):
    def merit(point):
        objective, constraints = evaluate(point)
        return sum(max(value, 0) for value in constraints), objective

    best, step = start, 1.0
    while step > last_step:  # `evaluate` also ends the search, when the budget is spent.
        trial = best + step * rng.standard_normal(len(best))
        best, step = (trial, 2 * step) if merit(trial) < merit(best) else (best, 0.7 * step)
