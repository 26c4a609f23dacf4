"""Days closed and journeys lost, for a route and for its sections."""
