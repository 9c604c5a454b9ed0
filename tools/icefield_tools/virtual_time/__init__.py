"""Whole nodes on simulated boards, in the simulation's time: replays and rings."""
