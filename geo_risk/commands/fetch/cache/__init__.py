"""This package keeps the cache: what it holds, and who may change it."""
