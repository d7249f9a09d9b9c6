"""Describing and evaluating problems."""
