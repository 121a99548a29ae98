"""Stands between an image and an operator's mathematics. `chain` lists the adapters in order."""
