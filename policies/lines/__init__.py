"""Maintenance on production lines, after Xi Gu, Real-Time Maintenance Policies in Manufacturing Systems."""
