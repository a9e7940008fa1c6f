rule measure_lambda:
    """Only with `lambda: measure`: time each level, for λ = t_UL / t_LL on each instance."""
    input:
        problems_to_time,
        settings_of("measure_lambda"),
    output:
        update("results/measured/{study}.csv"),
    log:
        "results/job-logs/measure_lambda/{study}.log",
    priority: AT_ONCE
    conda:
        ENVIRONMENT
    resources:
        runtime=15,
    shell:
        call_step("measure_lambda {wildcards.study:q}")


rule score:
    """From the claims that each strategy keeps to the effort at which each run τ-solves.

    Effort counts both levels: scaled effort is λ·N_UL + N_LL. The curves of every profile, the
    rankings and their statistics follow from it.
    """
    input:
        rules.gather.output,
        lambda_table,
        settings_of("score"),
    output:
        in_study("score"),
    log:
        "results/job-logs/score/{study}.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=30,
    shell:
        call_step("score {wildcards.study:q}")


rule draw_profiles:
    """The data, performance or accuracy profiles, or the regret, with a column for each strategy."""
    input:
        rules.score.output,
        settings_of("draw"),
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
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=15,
    params:
        caption=figure_caption,
    shell:
        call_step("draw {wildcards.study:q} {wildcards.figure}")


# How the scores move with λ and with eps_obj.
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
    localrule: pipeline.is_small


rule draw_convergence:
    """F against effort on each instance, with the revoked claims marked."""
    input:
        rules.gather.output,
        settings_of("draw_convergence"),
    output:
        report(
            f"{STUDY}/convergence.pdf",
            caption="../report/convergence.rst",
            category="{study}",
            labels={"figure": "convergence"},
        ),
    log:
        "results/job-logs/draw/{study}/convergence.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=30,
    shell:
        call_step("draw_convergence {wildcards.study:q}")
