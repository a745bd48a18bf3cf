"""Getting replications: the one place where the user's objective is called."""
