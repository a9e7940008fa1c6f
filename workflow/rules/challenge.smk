rule presolve:
    """One shard of an instance's points, solved into the cache. Only with `shards` above 1."""
    input:
        driver.inputs("presolve"),
    output:
        "results/shards/{job}",
    log:
        "results/job-logs/presolve/{job}.log",
    priority: driver.priority("presolve")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=driver.command("presolve"),
    shell:
        "{params.command:q} 2> {log:q}"


rule challenge:
    """Every claim on an instance, under each strategy. The cache is no output, so it is kept."""
    input:
        driver.inputs("challenge"),
    output:
        "results/challenges/{job}.csv",
    log:
        "results/job-logs/challenge/{job}.log",
    priority: driver.priority("challenge")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=driver.command("challenge"),
    shell:
        "{params.command:q} 2> {log:q}"


rule gather:
    """A study's verdicts, runs and cost."""
    input:
        driver.inputs("gather"),
    output:
        in_study("gather"),
    log:
        "results/job-logs/gather/{study}.log",
    priority: driver.priority("gather")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        command=driver.command("gather"),
    shell:
        "{params.command:q} 2> {log:q}"
