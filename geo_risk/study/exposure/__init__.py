"""What is at risk: the segments of routes, with their structures, classes and buildings."""
