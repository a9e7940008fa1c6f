rule audit_instance:
    """Referee the runs on one instance with each panel, and with SCIP, which knows the truth."""
    input:
        runs_on_instance,
        logs_on_instance,
        problem_files,
        referee_files,
        shards_of_instance,
        if_damaged_or_retried,
    output:
        update("results/audits/{instance}.csv"),
    log:
        "results/job-logs/audit_instance/{instance}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    resources:
        runtime=60,
    shell:
        call_step("audit_instance {wildcards.instance}")


rule audit_tables:
    """The false claims that each panel misses, and what it costs."""
    input:
        instances_of_audit,
        settings_of("audit_tables"),
    output:
        in_study("audit_tables"),
    log:
        "results/job-logs/audit_tables/{study}.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=15,
    shell:
        call_step("audit_tables {wildcards.study:q}")
