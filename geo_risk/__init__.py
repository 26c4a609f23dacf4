"""Earthquake risk of railways and other long structures.

Each command is a function here: ``geo_risk.assess("line.geojson").save("results")``.
"""

import sys

# `python -m geo_risk` puts the working folder first on the module path, where a user's random.py
# would take the place of Python's own. This runs before __main__.py, and before any other import.
if (
    sys.argv[:1] == ["-m"]
    and sys.orig_argv[-len(sys.argv)].removeprefix("-m") == __name__
    and not sys.flags.safe_path
):
    del sys.path[0]

import lazy_loader

from geo_risk.common import proj_data as _proj_data

__version__ = "0.3.0"

_proj_data.prefer_installed_data()

# The public names are listed in __init__.pyi, and each loads on first use, since
# `geo-risk --help` needs none of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
