"""These modules read where the tsunami and the slopes reach, from files or map tiles."""
