"""These are the parts that the pages of several commands share. They read typed records alone."""
