"""`WithLocations` is public here, and is defined with the routing that it exposes."""

from geot_sklearn._routing._with_locations import WithLocations

__all__ = ["WithLocations"]
