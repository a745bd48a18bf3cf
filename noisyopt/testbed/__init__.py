"""Problems with known answers, for trying procedures on."""

from noisyopt.testbed.configurations import Configuration, chen, chen_he_fu, kim, mdm, rpi, sc
from noisyopt.testbed.inventory import inventory_cost
from noisyopt.testbed.performance import Curve, Performance
from noisyopt.testbed.trials import curve, evaluate

__all__ = [
    "Configuration",
    "Curve",
    "Performance",
    "chen",
    "chen_he_fu",
    "curve",
    "evaluate",
    "inventory_cost",
    "kim",
    "mdm",
    "rpi",
    "sc",
]
