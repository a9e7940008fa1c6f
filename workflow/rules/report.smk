rule write_report:
    """All studies on one page."""
    input:
        tables_and_figures,
        settings_of("write_report"),
    output:
        report(
            "results/report.html",
            caption="../report/report.rst",
            category="Summary",
            labels={"figure": "report"},
        ),
    log:
        "results/job-logs/report.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=30,
    shell:
        call_step("write_report")


rule pack:
    """What a reader needs to check and redraw a study."""
    input:
        rules.gather.output,
        rules.score.output,
        problems_and_logs_of_study,
        settings_of("pack"),
    output:
        f"{STUDY}/pack.zip",
    log:
        "results/job-logs/pack/{study}.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=30,
    shell:
        call_step("pack {wildcards.study:q}")
