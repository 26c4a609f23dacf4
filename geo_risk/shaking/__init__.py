"""This package turns ruptures and sites into ground motion, its correlation and hazard curves."""
