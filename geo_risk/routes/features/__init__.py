"""This package sorts the features of a file into lines."""
