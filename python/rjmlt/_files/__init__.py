"""Codecs for text, images and meshes. They know nothing of scenes."""
