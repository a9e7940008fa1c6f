# A batch does several tasks of one rule in turn, to save the time of starting a job for each. It
# reads what they read, and writes their outputs. Its own output is an empty file that marks its end.


rule run_batch:
    """Several of `run_solver`: on a cluster, or with `runs_per_job`."""
    input:
        solver_files,
        problem_files,
    output:
        "results/batches/runs/{batch}",
    log:
        "results/job-logs/run/batches/{batch}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    resources:
        **summed_over_batch(rules.run_solver),
    shell:
        call_step("run_batch {wildcards.batch}")


rule challenge_batch:
    """Several of `challenge`: on a cluster, or where there are many more instances than cores."""
    input:
        runs_on_instance,
        logs_on_instance,
        problem_files,
        referee_files,
        shards_of_instance,
    output:
        "results/batches/challenges/{batch}",
    log:
        "results/job-logs/challenge/batches/{batch}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    resources:
        **summed_over_batch(rules.challenge),
    shell:
        call_step("challenge_batch {wildcards.batch}")


rule audit_batch:
    """Several of `audit_instance`, likewise."""
    input:
        runs_on_instance,
        logs_on_instance,
        problem_files,
        referee_files,
        shards_of_instance,
    output:
        "results/batches/audits/{batch}",
    log:
        "results/job-logs/audit_instance/batches/{batch}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    resources:
        **summed_over_batch(rules.audit_instance),
    shell:
        call_step("audit_batch {wildcards.batch}")
