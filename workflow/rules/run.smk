rule run_solver:
    """One solver on one instance with one seed. Its path is a fingerprint, so it has no input."""
    output:
        log="results/runs/{solver}/{instance}/seed-{seed}.csv",
        status="results/runs/{solver}/{instance}/seed-{seed}.json",
    log:
        "results/job-logs/run/{solver}/{instance}/seed-{seed}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        start=entry_point("run_solver"),
        solver=order("solvers/{solver}"),
        problem=order("problems/{instance}"),
    shell:
        "{params.start:q} {params.solver:q} {params.problem:q} {wildcards.seed} {output.log:q} 2> {log:q}"
