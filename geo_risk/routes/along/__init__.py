"""This package completes routes to their ends over existing lines."""
