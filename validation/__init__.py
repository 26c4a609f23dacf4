"""This package writes docs/validation.md from the reference data: `python -m validation`."""
