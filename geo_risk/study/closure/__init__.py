"""This package gives the days closed and the journeys lost, by route and by section."""
