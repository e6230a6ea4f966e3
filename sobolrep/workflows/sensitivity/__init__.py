"""From runs to Sobol' indices, and on until they are accurate enough."""
