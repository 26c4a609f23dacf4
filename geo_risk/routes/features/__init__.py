"""Sorts the features of a file into lines."""
