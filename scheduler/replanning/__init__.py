"""Carries an earlier plan forward to a later start, and plans again from there."""
