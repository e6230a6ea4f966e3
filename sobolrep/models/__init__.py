"""Test functions with their exact indices."""
