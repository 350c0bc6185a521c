"""What goes into the report of each kind of result."""
