"""Records of stations: tables, JMA's telegrams, and the lists that place their stations."""
