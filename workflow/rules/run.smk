rule run_solver:
    """One solver on one instance with one seed, or a batch of such runs. Logs go beside records."""
    input:
        driver.inputs("run_solver"),
    output:
        "results/runs/{job}.json",
    log:
        "results/job-logs/run/{job}.log",
    priority: driver.priority("run_solver")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        command=driver.command("run_solver"),
    shell:
        "{params.command:q} 2> {log:q}"
