"""`geo-risk corridor` proposes alignments of less risk between two places."""
