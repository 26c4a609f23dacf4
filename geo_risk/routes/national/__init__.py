"""The national railway network (N02), and its lines by name."""
