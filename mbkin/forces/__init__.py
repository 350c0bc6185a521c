"""Force elements on a linkage: their deflections, loads and tangent stiffness."""
