import numpy as np
from noisyopt.search.earlier.calls import EarlierCalls
def read_observations(given, space, constraints):
    if given is None:
        return None
    points, values = zip(*given, strict=True)
    return EarlierCalls(space.rows_of(points), np.array(values, float), np.arange(len(values)))
