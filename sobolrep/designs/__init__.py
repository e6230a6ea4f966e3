"""Blocks of rows, and which rows pair up for which index."""
