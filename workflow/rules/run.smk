rule run_solver:
    """One solver on one instance with one seed.

    {solver} and {instance} each end in a fingerprint of all that defines them, so studies share
    their runs, and an edit leads to a new path. Lower-level solves go into results/cache/.
    With `update`, Snakemake leaves a finished run in place, and a needless rerun ends at once.
    """
    input:
        solver_files,
        problem_files,
        if_damaged_or_retried,
    output:
        record=update("results/runs/{solver}/{instance}/seed-{seed}.json"),
        claims=update("results/runs/{solver}/{instance}/seed-{seed}.csv"),
    log:
        "results/job-logs/run/{solver}/{instance}/seed-{seed}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    threads: evaluations_at_once
    resources:
        runtime=RUNTIME["run_solver"],
    shell:
        call_step("run_solver {wildcards.solver} {wildcards.instance} {wildcards.seed}")
