"""This package reads OpenQuake's source models, in NRML 0.4 and 0.5."""
