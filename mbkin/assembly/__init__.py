"""Closing a mechanism's loops from its drawing, counting its freedoms, and explaining why that fails."""
