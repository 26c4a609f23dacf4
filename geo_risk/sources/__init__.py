"""This package turns source models into ruptures, their rates, and their distances to sites."""
