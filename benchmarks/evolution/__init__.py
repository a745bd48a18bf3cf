"""The DEAP and pymoo plugins on real simulations, against what practitioners do about noise."""
