rule run_batch:
    """Several of `run_solver` in turn, to start fewer jobs: on a cluster, or with `runs_per_job`.

    A batch reads what its tasks read, and writes their outputs. An empty file marks its end.
    """
    input:
        solver_files,
        problem_files,
        if_damaged_or_retried,
    output:
        "results/batches/runs/{batch}",
    log:
        "results/job-logs/run/batches/{batch}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    threads: evaluations_at_once
    resources:
        **summed_over_batch(rules.run_solver),
    shell:
        call_step("batch {wildcards.batch}")


# Several of `challenge`, on a cluster.
use rule run_batch as challenge_batch with:
    input:
        *rules.challenge.input,
    output:
        "results/batches/challenges/{batch}",
    log:
        "results/job-logs/challenge/batches/{batch}.log",
    resources:
        **summed_over_batch(rules.challenge),


use rule run_batch as audit_batch with:
    input:
        *rules.audit_instance.input,
    output:
        "results/batches/audits/{batch}",
    log:
        "results/job-logs/audit_instance/batches/{batch}.log",
    resources:
        **summed_over_batch(rules.audit_instance),
