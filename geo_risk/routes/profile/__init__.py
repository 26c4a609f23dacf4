"""This package lays a new line's rail on the terrain, and finds the structures that carry it."""
