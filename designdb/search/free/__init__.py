"""Searches for free designs under the pair criteria and the L2 discrepancies."""
