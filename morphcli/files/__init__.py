"""Bytes to and from pictures and tables, and writes that are whole or not at all."""
