"""Sends many commands to a running gateway as an ordinary client, within its rate limit."""
