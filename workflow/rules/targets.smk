# Each study and audit can be asked for by its name, as in `snakemake figure3`.
for target, files in named_targets([rule.name for rule in workflow.rules]).items():

    rule:
        name:
            target
        input:
            files,
