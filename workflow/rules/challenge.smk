rule presolve:
    """One shard of a case's points, solved into the cache. Only with `shards` above 1."""
    input:
        runs_of,
    output:
        "results/shards/{case}/{shard}-of-{shards}",
    log:
        "results/job-logs/presolve/{case}/{shard}-of-{shards}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        start=entry_point("presolve"),
        case=order("cases/{case}"),
    shell:
        "{params.start:q} {params.case:q} {wildcards.shard} {wildcards.shards} {output:q} 2> {log:q}"


rule challenge:
    """Every claim on one instance, under each strategy. The cache is no output, so it is kept."""
    input:
        runs_of,
        shards_of,
    output:
        "results/challenges/{case}.csv",
    log:
        "results/job-logs/challenge/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        start=entry_point("challenge"),
        case=order("cases/{case}"),
    shell:
        "{params.start:q} {params.case:q} {output:q} 2> {log:q}"


rule gather:
    """A study's verdicts, runs and cost."""
    input:
        cases_of,
        f"{ORDERS}/gather.stamp",
    output:
        in_study("verdicts.csv", "runs.csv", "cost.csv"),
    log:
        "results/job-logs/gather/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        start=entry_point("gather"),
        cases=order("studies/{study}/gather"),
        folder=study_folder,
    shell:
        "{params.start:q} {params.cases:q} {params.folder:q} 2> {log:q}"
