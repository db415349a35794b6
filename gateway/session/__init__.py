"""What any logged-in client has, whatever its wire: roles, rate, ordering, who sees what, and resuming.

Commands come in through a `Session`. Answers and events go out through its `Subscription`s to a `Wire`.
"""
