"""A whole bilevel algorithm that is no nested pair: it moves x and y in one loop."""


def solve(problem, budget, rng):
    def merit(values):
        objective, constraints = values
        return objective + 1e3 * sum(max(value, 0) for value in constraints)

    def follow(x, y):
        """Sixty steps of random search, from the y at hand."""
        step = 0.5
        for _ in range(60):
            trial = y + step * rng.standard_normal(len(y))
            better = merit(problem.lower(x, trial)) < merit(problem.lower(x, y))
            y, step = (trial, 2 * step) if better else (y, 0.7 * step)
        return y

    x, y, best = problem.x0, problem.y0, float("inf")
    trial = x
    while problem.n_ul < budget.upper:
        y = follow(trial, y)
        value = merit(problem.upper(trial, y))
        if value < best:
            x, best = trial, value
            problem.claim(x, y)
        trial = x + rng.standard_normal(len(x)) / problem.n_ul**0.5
