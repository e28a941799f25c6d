"""Transmission that changes in time, by a filter over the nodes' loads."""
