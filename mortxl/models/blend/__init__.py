"""Blend: the average of several models, drawn towards a reference if there is one."""
