"""The time left, on simulated workflows whose true end is known."""

import heapq
import random

import pytest

from snakemake_logger_plugin_bilevel_referee.costly_jobs import CostlyJobs
from snakemake_logger_plugin_bilevel_referee.time_left import TimeLeft


def events(seconds, cores):
    """(time, is a start, job), where each job in turn takes the first core that is free."""
    free, found = [0.0] * cores, []
    for job, took in enumerate(seconds):
        began = heapq.heappop(free)
        heapq.heappush(free, began + took)
        found += [(began, True, job), (began + took, False, job)]
    return sorted(found)


@pytest.mark.parametrize(("seed", "cores", "slowness"), [(0, 2, 1), (1, 8, 1), (2, 2, 100)])
def test_it_is_within_a_factor_of_two_after_the_first_fifth(seed, cores, slowness):
    """The costliest go first, costs span a factor of 100, and each guess is off by up to 2."""
    rng = random.Random(seed)
    costs = sorted((round(1000 * 100 ** rng.random() ** 3) for _ in range(400)), reverse=True)
    tasks = [("run_solver", cost) for cost in costs] + [("challenge", cost) for cost in costs[::8]]
    seconds = [0.25 + slowness * 1e-4 * cost * 2 ** rng.uniform(-1, 1) for _, cost in tasks]
    timeline = events(seconds, cores)
    estimate, end = TimeLeft({job: [task] for job, task in enumerate(tasks)}), timeline[-1][0]
    assert estimate.seconds(0.0) is None
    ratios = []
    for now, is_start, job in timeline:
        (estimate.start if is_start else estimate.finish)(job, now)
        if is_start and 0.2 * end < now < 0.9 * end:
            ratios.append(estimate.seconds(now) / (end - now))
    assert len(ratios) > 100
    assert 0.5 < min(ratios) <= max(ratios) < 2


def test_jobs_that_start_quickly_are_not_taken_for_slow_ones():
    """Of 100 jobs that take 0.05 s each, 50 are left."""
    estimate = TimeLeft({job: [("run_solver", 1)] for job in range(100)})
    for now, is_start, job in events([0.05] * 50, cores=1):
        (estimate.start if is_start else estimate.finish)(job, now)
    assert estimate.seconds(2.5) == pytest.approx(2.5)


def test_a_slow_job_counts_before_it_has_ended():
    """Jobs of one cost take 1 s and 21 s in turn. Only a quick one has ended after 20 s."""
    timeline = events([1, 21, 21] + [1, 21] * 10, cores=2)
    estimate = TimeLeft({job: [("challenge", 100)] for job in range(23)})
    for now, is_start, job in timeline:
        if now < 20:
            (estimate.start if is_start else estimate.finish)(job, now)
    assert 0.5 < estimate.seconds(20) / (timeline[-1][0] - 20) < 2


def test_costly_jobs_go_by_their_measured_evaluations(tmp_path):
    """A run has made a quarter of its evaluations, at 2 s each. Four shards wait for two cores."""
    run = ("run_solver", "box", 1000, None, str(tmp_path / "run.json"))
    shards = {n: [("presolve", "box", 50, None, str(tmp_path / f"{n}.json"))] for n in range(1, 5)}
    jobs = CostlyJobs({0: [run], **shards}, at_once=2)
    jobs.start(0)
    jobs.read_reports()
    assert jobs.seconds() is None
    (tmp_path / "run.json").write_text('{"share": 0.25, "evaluations": 100, "seconds": 200}')
    jobs.read_reports()
    assert (jobs.tasks_done, jobs.evaluations, jobs.seconds()) == (0.25, 100, 600 + 200)
    jobs.finish(0)
    assert (jobs.tasks_done, jobs.seconds()) == (0, 200)
