"""Force elements and masses on a linkage: their deflections, loads and tangent stiffness."""
