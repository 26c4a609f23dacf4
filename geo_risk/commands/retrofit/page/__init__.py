"""This package draws the page of `retrofit`. Each figure of its answer is in one of its tables."""
