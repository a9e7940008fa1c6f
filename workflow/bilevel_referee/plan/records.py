"""The resolved configuration of a study or an audit, as it is stored with its results."""

import platform
from collections.abc import Mapping

from bilevel_referee.files.fingerprint import versions
from bilevel_referee.files.writing import to_json
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.profiles.record import InstanceRecord, SolverRecord, StudyRecord
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.study.config import Audit, Study
from bilevel_referee.version import __version__

# Those whose versions can change a table or a figure.
LIBRARIES = {"matplotlib", "numpy", "scipy", "snakemake"}.union(
    *(builtin.libraries for builtin in BUILTINS.values())
)


def study_record(study: Study) -> StudyRecord:
    grid = study.grid
    return StudyRecord(
        study.name,
        study.title,
        [SolverRecord(s.name, s.label, s.style, s.source.describe()) for s in grid.solvers],
        [InstanceRecord(p.name, p.n_x, p.n_y, p.fingerprint) for p in grid.problems],
        grid.seeds,
        study.strategies,
        study.settings.describe(),
        study.efforts,
        study.lambda_,
        study.tau,
        _versions(),
    )


def audit_record(audit: Audit, panels: Mapping[tuple[str, str], RefereeSettings]) -> bytes:
    return to_json(
        {
            "solvers": {solver.name: solver.source.describe() for solver in audit.grid.solvers},
            "instances": {problem.name: problem.fingerprint for problem in audit.grid.problems},
            "seeds": audit.grid.seeds,
            "panels": {" / ".join(name): settings.describe() for name, settings in panels.items()},
            "versions": _versions(),
        }
    )


def _versions() -> dict[str, str]:
    ours = {"bilevel-referee": __version__, "python": platform.python_version()}
    return ours | versions(*sorted(LIBRARIES))
