"""This package reads records of stations: tables, JMA's telegrams, and lists of positions."""
