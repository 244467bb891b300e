"""Simulated economies whose true distribution is known in every quarter."""

from jaxdist.simulate._economy import Economy

__all__ = ["Economy"]
