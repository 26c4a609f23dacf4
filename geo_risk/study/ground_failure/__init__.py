"""This package finds liquefaction and fault crossings along routes."""
