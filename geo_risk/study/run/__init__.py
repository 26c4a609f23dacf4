"""This package takes one run of a command from its options and its study to its result."""
