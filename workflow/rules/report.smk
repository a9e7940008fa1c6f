rule write_report:
    """All studies on one page."""
    input:
        [report_sources(name) for name in plan.config.studies],
    output:
        report(
            "results/report.html",
            caption="../report/report.rst",
            category="Summary",
            labels={"figure": "report"},
        ),
    log:
        "results/job-logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        start=entry_point("write_report"),
        folders=study_folders,
    shell:
        "{params.start:q} {output:q} {params.folders:q} 2> {log:q}"


rule pack:
    """What a reader needs to check and redraw a study."""
    input:
        in_study(*pack_job.TABLES),
    output:
        f"{STUDY}/pack.zip",
    log:
        "results/job-logs/pack/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        start=entry_point("pack"),
        runs=order("studies/{study}/pack"),
        folder=study_folder,
    shell:
        "{params.start:q} {params.runs:q} {params.folder:q} {output:q} 2> {log:q}"
