"""A target in; its mode and curvature out."""
