"""This package reads stations, the sections between them, and their riders."""
