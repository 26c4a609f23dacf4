"""Liquefaction and fault crossings along routes."""
