rule challenge:
    """Referee the runs on one instance, under each strategy of the studies that have it.

    A strategy picks claims (x, y): End-point the answer, Reverse from the best until one stands,
    Complete all, and Decisive the few that decide Complete's scores. The referees solve the lower
    level at x, and a better response revokes the claim. Repaired takes all too, and values a
    revoked claim at that response. Strategies share one job so that no point is solved twice. Each
    response is kept in results/cache/, which is no output, since Snakemake would then delete it
    before each rerun.
    {instance} ends in a fingerprint of the problem, the runs, the referees and their settings.
    """
    input:
        runs_on_instance,
        logs_on_instance,
        problem_files,
        referee_files,
        shards_of_instance,
        if_damaged_or_retried,
    output:
        update("results/challenges/{instance}.csv"),
    log:
        "results/job-logs/challenge/{instance}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    threads: evaluations_at_once
    resources:
        runtime=RUNTIME["challenge"],
    shell:
        call_step("challenge {wildcards.instance}")


rule presolve:
    """Do a share of the work of `challenge` beforehand, into the cache: rows first, and then solves.

    These shards run side by side. There are some on a costly black box, or if `shards` is set.
    """
    input:
        runs_on_instance,
        logs_on_instance,
        problem_files,
        referee_files,
        shards_of_instance,
    output:
        "results/shards/{instance}/{shard}",
    log:
        "results/job-logs/presolve/{instance}/{shard}.log",
    wildcard_constraints:
        **ANY_NAME,
    priority: costliest_first
    conda:
        ENVIRONMENT
    threads: evaluations_at_once
    resources:
        **resources_of(rules.challenge),
    shell:
        call_step("presolve {wildcards.instance} {wildcards.shard}")


rule gather:
    """Join a study's instances into its tables of verdicts, runs, costs, F⁰ and tolerances."""
    input:
        challenges_of_study,
        settings_of("gather"),
    output:
        in_study("gather"),
    log:
        "results/job-logs/gather/{study}.log",
    priority: AT_ONCE
    localrule: pipeline.is_small
    conda:
        ENVIRONMENT
    resources:
        runtime=15,
    shell:
        call_step("gather {wildcards.study:q}")
