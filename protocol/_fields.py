"""Types that several messages use. A field with no docstring of its own is described by its type's."""

from typing import Literal

ClassName = str
"""The class: all the options on one underlying, named as in venue.toml."""
Series = str
"""An OCC symbol, such as XYZ270115C00050000."""
Firm = str
"""The firm whose order it is."""
Ref = str
"""The venue's name for the order, such as XYZ-O1."""
TradeId = str
"""The venue's name for the trade, such as XYZ-T1. Both sides share it."""
TradePrice = str
"""The price of the trade, with two decimals."""
Limit = str | None
"""The order's limit, with two decimals; null for a market order."""
Leaves = int
"""The contracts still open."""
Reason = str | None
"""Why the order did not execute, or why it was cancelled unasked: a code such as `size_exhausted`."""
AsOf = int
"""The class's latest `seq` when this was read."""
NextPage = str | None
"""Send this as `after` for the next page; null on the last."""
Spokes = dict[str, int]
"""The spokes of each maker who is logged on, as the next revolution will have them."""
Percentages = dict[str, float]
"""The participation of each maker who has a share, in percent."""

Role = Literal["firm", "maker", "dpm", "feed", "admin", "viewer"]
"""What the user may do. `dpm` and `admin` are the staff."""
Side = Literal["buy", "sell"]
"""Whether the order buys or sells."""
TimeInForce = Literal["day", "gtc", "ioc", "fok"]
"""How long the order lasts: the day, until cancelled, immediate or cancel, or fill or kill."""
Capacity = Literal["customer", "broker_dealer"]
"""Whom the order is for. Only a customer's order executes automatically."""
Queue = Literal["par", "bart", "live_ammo"]
"""The manual queue that holds a routed order: the crowd's, the firm's booth or the DPM's screen."""
Channel = Literal["quotes", "trades", "floor"]
"""A stream of a class's events. `floor` is for staff."""
ClassState = Literal["open", "raes_off", "halted"]
"""Whether the class trades. With `raes_off` it takes orders but executes none automatically."""
Via = Literal["wheel", "book", "manual", "trigger"]
"""How the trade was made: against the wheel or the book, in open outcry, or by Trigger."""
OpenClose = Literal["open", "close"]
"""Whether the order opens or closes a position. The venue only repeats it."""
LockedBy = Literal["firm", "staff"] | None
"""Who began the lockout, if there is one. Only staff end one that staff began."""
