"""Readers of voxel grids."""
