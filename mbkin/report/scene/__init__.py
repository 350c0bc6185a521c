"""The 3D view: a mechanism as rigid meshes, and their transforms in each pose."""
