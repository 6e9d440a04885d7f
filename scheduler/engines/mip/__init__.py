"""Yao's mixed-integer model, built once in sparse form."""
