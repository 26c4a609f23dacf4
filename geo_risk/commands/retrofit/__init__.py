"""`geo-risk retrofit` chooses what to strengthen within a budget."""
