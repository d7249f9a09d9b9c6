"""Run folders and front files."""
