"""This package reads J-SHIS's national source model (the P-Y....-PRM files)."""
