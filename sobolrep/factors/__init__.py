"""Map a unit cube to the values of independent factors."""
