"""Footprints: masks of any format, as streams of pixels."""
