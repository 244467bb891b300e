"""A user's table or microdata in; a checked panel of stationary series out."""
