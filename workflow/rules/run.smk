rule run_solver:
    """One solver on one instance with one seed. The log of its claims goes beside this record.

    {solver} and {instance} each end in a fingerprint of all that defines them, so studies share
    their runs, and an edit leads to a new path. Lower-level solves go into results/cache/.
    """
    input:
        solver_files,
        problem_files,
    output:
        "results/runs/{solver}/{instance}/seed-{seed}.json",
    log:
        "results/job-logs/run/{solver}/{instance}/seed-{seed}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=RUNTIME["run_solver"],
    shell:
        call_step("run_solver {wildcards.solver} {wildcards.instance} {wildcards.seed}")
