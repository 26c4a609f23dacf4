"""Earthquake risk of railways and other long structures.

Each command is a function here: ``geo_risk.assess("line.geojson").save("results")``.
"""

import lazy_loader

__version__ = "0.3.0"

# The public names are listed in __init__.pyi, and each loads on first use, since
# `geo-risk --help` needs none of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
