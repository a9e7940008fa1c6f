rule audit_instance:
    """Each panel's verdicts on one instance, beside SCIP's."""
    input:
        runs_of,
        shards_of,
    output:
        "results/audits/{case}.csv",
    log:
        "results/job-logs/audit_instance/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        start=entry_point("audit_instance"),
        case=order("cases/{case}"),
    shell:
        "{params.start:q} {params.case:q} {output:q} 2> {log:q}"


rule audit_tables:
    """The false claims that each panel misses, and what it costs."""
    input:
        cases_of,
        f"{ORDERS}/gather.stamp",
        record=f"{ORDERS}/audit.json",
    output:
        in_study(*audit_job.OUTPUTS),
    log:
        "results/job-logs/audit_tables/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        start=entry_point("audit_tables"),
        cases=order("studies/{study}/gather"),
        folder=study_folder,
    shell:
        "{params.start:q} {params.cases:q} {input.record:q} {params.folder:q} 2> {log:q}"
