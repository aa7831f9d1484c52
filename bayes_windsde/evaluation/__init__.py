"""Judging paths against measurements."""
