rule measure_lambda:
    """Only with `lambda: measure`. The table is kept until the instances change."""
    input:
        driver.inputs("measure_lambda"),
    output:
        "results/measured/{study}.csv",
    log:
        "results/job-logs/measure_lambda/{study}.log",
    priority: driver.priority("measure_lambda")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=15,
    params:
        command=driver.command("measure_lambda"),
    shell:
        "{params.command:q} 2> {log:q}"


rule score:
    """Efforts, curves, rankings and their statistics."""
    input:
        driver.inputs("score"),
    output:
        in_study("score"),
    log:
        "results/job-logs/score/{study}.log",
    priority: driver.priority("score")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=driver.command("score"),
    shell:
        "{params.command:q} 2> {log:q}"


rule draw_profiles:
    """One kind of profile, or the regret."""
    input:
        driver.inputs("draw"),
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
        figure="[^/]+-profiles|regret",
    priority: driver.priority("draw")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        command=driver.command("draw"),
        caption=driver.caption,
    shell:
        "{params.command:q} 2> {log:q}"


use rule draw_profiles as draw_sensitivity with:
    output:
        report(
            f"{STUDY}/{{figure}}.svg",
            caption="../report/figure.rst",
            category="{study}",
            labels={"figure": "{figure}"},
        ),
        multiext(f"{STUDY}/{{figure}}", ".pdf", ".png"),
    wildcard_constraints:
        figure="sensitivity",
    localrule: driver.is_small


rule draw_convergence:
    """A plot for each instance. It does not depend on τ or λ."""
    input:
        driver.inputs("draw_convergence"),
    output:
        report(
            f"{STUDY}/convergence.pdf",
            caption="../report/convergence.rst",
            category="{study}",
            labels={"figure": "convergence"},
        ),
    log:
        "results/job-logs/draw/{study}/convergence.log",
    priority: driver.priority("draw_convergence")
    localrule: driver.is_small
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=driver.command("draw_convergence"),
    shell:
        "{params.command:q} 2> {log:q}"
