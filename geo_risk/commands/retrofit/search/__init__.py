"""This package holds the searches for the best works, which know nothing of railways."""
