"""Rules, meters and policies become dated tasks."""
