"""Searches for an objective that is a sum of functions of one variable each, and its test."""
