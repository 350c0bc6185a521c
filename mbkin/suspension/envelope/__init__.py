"""What must fit: the angles in ball joints, the dampers' strokes, and the room between wheels and links."""
