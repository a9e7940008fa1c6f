"""A job's threads: the evaluations that it makes side by side. Every job imports this first."""

import os

# The shell command of each rule sets this to Snakemake's `threads`.
THREADS_VARIABLE = "BILEVEL_REFEREE_THREADS"
# What Snakemake adds to the environment of a job with one thread.
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in (
        "OMP_NUM",
        "GOTO_NUM",
        "OPENBLAS_NUM",
        "MKL_NUM",
        "VECLIB_MAXIMUM",
        "NUMEXPR_NUM",
    )
}
# A process waits on its workers by `select`, which takes only so many pipes.
MOST_THREADS = 64


def job_threads() -> int:
    return min(int(os.environ.get(THREADS_VARIABLE, 1)), MOST_THREADS)


def take_threads(words: list[str]) -> None:
    """Give each evaluation one thread. Call this before NumPy is imported, which reads the limit.

    A job that must not evaluate side by side leaves its threads to the libraries.
    """
    if job_threads() > 1:
        from bilevel_referee.pipeline.job_files import job_file, job_key, read_job

        # If the file is missing, the job itself says why.
        is_planned = job_file(job_key(*words)).exists()
        may_share = is_planned and read_job(job_key(*words), 1)[0].threads
        os.environ.update(ONE_THREAD if may_share else {THREADS_VARIABLE: "1"})
