"""`mbkin edit`: drag a point and watch the curves. Only `page` and `server` know of the web."""
