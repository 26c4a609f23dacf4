"""This package makes one centre line of a line's fragments, second tracks and branches."""
