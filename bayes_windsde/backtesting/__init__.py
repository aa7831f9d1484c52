"""Forecasts judged in time order: each segment is predicted from what was known before it."""
