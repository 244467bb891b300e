"""A target and its mode in; chains or walkers out, which advance in chunks."""
