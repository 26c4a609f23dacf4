"""This package reads route files.

Each reader gives features in longitude and latitude, with their attributes.
"""
