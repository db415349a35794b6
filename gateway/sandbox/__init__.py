"""A venue for other people's tests: the real gateway, with a stepped clock and faults put in from outside."""
