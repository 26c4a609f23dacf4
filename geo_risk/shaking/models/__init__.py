"""This package holds the ground-motion models, in a file for each publication."""
