"""Run this before pip, in the same environment, to install on Python 3.14 with no compiler.

Snakemake needs `immutables`, whose wheels end at Python 3.13. That wheel also has the package in
plain Python, which takes over where the compiled part does not load. So we install that one.
"""

import subprocess
import sys
import sysconfig
from importlib.util import find_spec

if sys.version_info >= (3, 14) and not find_spec("immutables"):
    wheel = "--python-version", "3.13", "--only-binary", ":all:", "--no-deps", "immutables==0.21"
    target = "--target", sysconfig.get_path("platlib")
    sys.exit(subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", *wheel, *target]))
