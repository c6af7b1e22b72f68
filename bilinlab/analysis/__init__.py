"""Frequency response, time simulation, stability and comparison."""
