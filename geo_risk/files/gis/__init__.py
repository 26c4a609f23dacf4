"""This package reads GIS vector files and their coordinate systems."""
