"""This package runs blocks of work on threads or a cluster, and keeps their results so a run can
resume.
"""
