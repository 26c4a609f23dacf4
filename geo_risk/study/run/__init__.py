"""One run of a command, from its options and study to its result."""
