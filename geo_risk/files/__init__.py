"""This package reads tables, vectors, documents, archives and downloads. Nothing here knows of
earthquakes.
"""
