"""Problems with known answers, for trying procedures on."""

from noisyopt.testbed.inventory import inventory_cost

__all__ = ["inventory_cost"]
