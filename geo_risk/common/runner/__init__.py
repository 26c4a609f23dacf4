"""Runs blocks of work on threads or a cluster, and keeps their results so that a long run can resume."""
