"""`corridor` prices the cost of building if it is given, and else lets no tunnel gain by it."""
