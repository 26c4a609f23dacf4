"""Reads GIS vector files and their coordinate systems."""
