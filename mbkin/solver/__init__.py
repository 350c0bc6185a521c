"""Newton's method, path tracking and linear algebra, written once for compiled and plain-Python systems alike."""
