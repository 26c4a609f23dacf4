"""This package takes a dropped register, keeps it with the project, and estimates its assets."""
