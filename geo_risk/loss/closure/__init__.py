"""How long a line is closed."""
