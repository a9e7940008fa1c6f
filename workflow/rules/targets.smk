# Each study and audit can be asked for by its name, as in `snakemake figure3`.
for target in names_for_rules():

    rule:
        name:
            target
        input:
            lambda wildcards, study=target: pipeline.files_of(study),


checkpoint users_files:
    """Only if rules of your own make logs, problem files or λ tables: plan once those are made.

    The plan has fingerprints of their content, and would otherwise describe the old files. The
    stage `named` is for the files that the configuration names. `logs` comes after it, since the
    logs' paths hold the problems' names.
    """
    input:
        made_by_users_rules,
    output:
        touch("results/plan/made/{stage}"),
    wildcard_constraints:
        stage="named|logs",
