"""The DEAP and pymoo plugins against the usual remedies for noise."""
