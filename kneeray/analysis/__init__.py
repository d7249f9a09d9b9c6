"""Indicators, knee picking, statistics and reports, from stored fronts alone."""
