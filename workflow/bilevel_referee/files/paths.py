"""Where the workflow, the problems and the resources are, in a checkout or a wheel."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
# How the path of each file of our own code begins.
OWN_CODE_PREFIX = f"{PACKAGE}{os.sep}"
SHIPPED = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent.parent
# Where a workflow writes, in the folder that it is started in.
RESULTS = Path("results")
CACHE = RESULTS / "cache"
# The packs of our own studies, which `make publish` writes and a wheel carries.
PUBLISHED = SHIPPED / RESULTS / "published"
# The name of each temporary folder in which a black box works alone begins so.
PRIVATE_PREFIX = "bilevel-referee-private-"


def user_path(text: str, folder: Path) -> Path:
    """A path as a user wrote it, perhaps on Windows, relative to `folder`."""
    return folder / Path(text.replace("\\", "/")).expanduser()
