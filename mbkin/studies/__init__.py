"""Studies: more designs than fit in memory, or in one sitting, or on one machine."""
