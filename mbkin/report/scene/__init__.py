"""The 3D view: a mechanism as rigid meshes, and how each is carried from pose to pose."""
