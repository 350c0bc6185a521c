"""Design-of-experiments studies: streamed to disk, resumable, and run on threads or a cluster."""
