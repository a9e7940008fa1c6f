rule audit_instance:
    """Each panel's verdicts on an instance, beside SCIP's."""
    input:
        driver.inputs("audit_instance"),
    output:
        "results/audits/{job}.csv",
    log:
        "results/job-logs/audit_instance/{job}.log",
    priority: driver.priority("audit_instance")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        command=driver.command("audit_instance"),
    shell:
        "{params.command:q} 2> {log:q}"


rule audit_tables:
    """The false claims that each panel misses, and what it costs."""
    input:
        driver.inputs("audit_tables"),
    output:
        in_study("audit_tables"),
    log:
        "results/job-logs/audit_tables/{study}.log",
    priority: driver.priority("audit_tables")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        command=driver.command("audit_tables"),
    shell:
        "{params.command:q} 2> {log:q}"
