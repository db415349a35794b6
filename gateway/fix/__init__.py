"""The FIX wire. docs/fix.md is its specification.

With no I/O and no clock: `codec` and `parser` read messages, `session` keeps the session protocol, and
`requests` and `reports` translate. `application` stands above them and talks to the classes. `acceptor` takes
connections, and `live` joins each to its socket and to Redis.
"""
