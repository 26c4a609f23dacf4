"""This package joins an owner's assets to the segments, and gives each asset its risk."""
