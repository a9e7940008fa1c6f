rule write_report:
    """All studies on one page."""
    input:
        driver.inputs("write_report"),
    output:
        report(
            "results/report.html",
            caption="../report/report.rst",
            category="Summary",
            labels={"figure": "report"},
        ),
    log:
        "results/job-logs/report.log",
    priority: driver.priority("write_report")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=driver.command("write_report"),
    shell:
        "{params.command:q} 2> {log:q}"


rule pack:
    """What a reader needs to check and redraw a study."""
    input:
        driver.inputs("pack"),
    output:
        f"{STUDY}/pack.zip",
    log:
        "results/job-logs/pack/{study}.log",
    priority: driver.priority("pack")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=driver.command("pack"),
    shell:
        "{params.command:q} 2> {log:q}"
