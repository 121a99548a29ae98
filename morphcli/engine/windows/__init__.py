"""Formulas of erosions and dilations, for gray levels, whole colors and labels."""
