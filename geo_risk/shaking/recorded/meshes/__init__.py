"""This package reads the official maps of an assumed earthquake, which are tables by mesh code."""
