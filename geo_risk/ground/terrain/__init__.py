"""This package reads the height of the ground, from a GeoTIFF or from GSI's elevation tiles."""
