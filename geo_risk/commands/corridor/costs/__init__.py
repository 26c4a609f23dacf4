"""With unit costs, `corridor` prices what it takes to build a line as well as its losses."""
