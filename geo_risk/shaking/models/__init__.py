"""Ground-motion models, a file for each publication."""
