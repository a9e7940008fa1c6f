import subprocess
import sys

PROGRAM = """
import sys
from bilevel_referee.commands.quick_start import importing_snakemake
with importing_snakemake():
    import pandas as pd
assert not any(name.startswith("pandas") for name in sys.modules)
assert pd.DataFrame is sys.modules["pandas"].DataFrame
"""


def test_a_plug_in_of_snakemakes_gets_pandas_when_it_first_uses_it():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
