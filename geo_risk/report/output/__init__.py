"""This package writes the output folder, and the tables and GIS files in it."""
