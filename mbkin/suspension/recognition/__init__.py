"""Which of a source's points is which hardpoint, from their labels and their geometry."""
