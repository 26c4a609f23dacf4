"""This package reads J-SHIS's finished hazard curves."""
