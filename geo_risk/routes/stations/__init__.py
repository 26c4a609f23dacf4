"""Stations, the sections between them, and their riders."""
