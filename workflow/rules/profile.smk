rule measure_lambda:
    """Only with `lambda: measure`. The table is kept until the instances change."""
    input:
        f"{ORDERS}/measure.stamp",
    output:
        "results/measured/{study}.csv",
    log:
        "results/job-logs/measure_lambda/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        start=entry_point("measure_lambda"),
        problems=order("studies/{study}/measure"),
    shell:
        "{params.start:q} {params.problems:q} {output:q} 2> {log:q}"


rule score:
    """Efforts, curves, rankings and their sensitivity."""
    input:
        in_study("verdicts.csv", "runs.csv", "cost.csv"),
        f"{ORDERS}/score.stamp",
        record=f"{ORDERS}/study.json",
        lambdas=lambda_table,
    output:
        in_study(*score_job.OUTPUTS),
    log:
        "results/job-logs/score/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        start=entry_point("score"),
        folder=study_folder,
    shell:
        "{params.start:q} {input.record:q} {input.lambdas:q} {params.folder:q} 2> {log:q}"


rule draw_profiles:
    """Data, performance, accuracy or log-ratio profiles."""
    input:
        in_study("study.json", "curves.csv"),
        f"{ORDERS}/draw.stamp",
    output:
        report(
            f"{STUDY}/{{figure}}.svg",
            caption="../report/figure.rst",
            category="{study}",
            labels={"figure": "{figure}"},
        ),
        multiext(f"{STUDY}/{{figure}}", ".pdf", ".png", ".tex"),
    log:
        "results/job-logs/draw/{study}/{figure}.log",
    wildcard_constraints:
        figure="|".join(PROFILES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        start=entry_point("draw"),
        folder=study_folder,
        caption=caption_of,
    shell:
        "{params.start:q} {params.folder:q} {wildcards.figure} 2> {log:q}"


use rule draw_profiles as draw_sensitivity with:
    input:
        in_study("study.json", "sensitivity.csv"),
        f"{ORDERS}/draw.stamp",
    output:
        report(
            f"{STUDY}/{{figure}}.svg",
            caption="../report/figure.rst",
            category="{study}",
            labels={"figure": "{figure}"},
        ),
        multiext(f"{STUDY}/{{figure}}", ".pdf", ".png"),
    wildcard_constraints:
        figure=SENSITIVITY,


rule draw_convergence:
    """A plot for each instance. It does not depend on τ or λ."""
    input:
        f"{ORDERS}/convergence.stamp",
        verdicts=f"{STUDY}/verdicts.csv",
        record=ancient(f"{ORDERS}/study.json"),
    output:
        report(
            f"{STUDY}/convergence.pdf",
            caption="../report/convergence.rst",
            category="{study}",
            labels={"figure": "convergence"},
        ),
    log:
        "results/job-logs/draw/{study}/convergence.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        start=entry_point("draw_convergence"),
    shell:
        "{params.start:q} {input.verdicts:q} {input.record:q} {output:q} 2> {log:q}"
