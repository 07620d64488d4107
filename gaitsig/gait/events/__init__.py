"""Heel strikes and toe-offs, from the best source that a trial has."""

from gaitsig.gait.events.sources import EventSource, find_events

__all__ = ["EventSource", "find_events"]
