"""Sections that the pages of several commands share."""
