"""The metrics: each a function of the motions of a mechanism that declares its wheels."""
