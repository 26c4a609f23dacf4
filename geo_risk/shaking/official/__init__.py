"""J-SHIS's finished hazard curves."""
