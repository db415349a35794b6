"""What a client sends. The wire's `class` is `class_` here."""

from msgspec import UNSET

from protocol._fields import Capacity, Channel, ClassState, Queue, Role, Side, TimeInForce
from protocol.commands._base import ClassCommand, Command, Cost, SeriesCommand
from protocol.commands._floor import (
    Announce,
    Claim,
    CloseDay,
    Configure,
    Endorse,
    LiveAmmoToRaes,
    Logoff,
    Logon,
    ManualFill,
    Move,
    SetState,
    Void,
    Volume,
)
from protocol.commands._orders import Cancel, CancelAll, Order, Replace
from protocol.commands._queries import (
    GetClass,
    GetClose,
    GetFloor,
    GetHistory,
    GetLiveAmmo,
    GetOrder,
    GetOrders,
    GetQuote,
    GetWheel,
)
from protocol.commands._quotes import Autoquote, Away, Refresh
from protocol.commands._session import Login, Session, Subscribe, Unsubscribe
from protocol.limits import MAX_ID_LENGTH, MAX_QTY

AnyCommand = (
    Login
    | Order
    | Cancel
    | Replace
    | CancelAll
    | Autoquote
    | Refresh
    | Away
    | Logon
    | Logoff
    | ManualFill
    | Move
    | LiveAmmoToRaes
    | Claim
    | Announce
    | Endorse
    | Void
    | SetState
    | Configure
    | Volume
    | CloseDay
    | Subscribe
    | Unsubscribe
    | GetQuote
    | GetOrder
    | GetOrders
    | GetClass
    | GetFloor
    | GetHistory
    | GetWheel
    | GetLiveAmmo
    | GetClose
)

__all__ = [
    "MAX_ID_LENGTH",
    "MAX_QTY",
    "UNSET",
    "Announce",
    "AnyCommand",
    "Autoquote",
    "Away",
    "Cancel",
    "CancelAll",
    "Capacity",
    "Channel",
    "Claim",
    "ClassCommand",
    "ClassState",
    "CloseDay",
    "Command",
    "Configure",
    "Cost",
    "Endorse",
    "GetClass",
    "GetClose",
    "GetFloor",
    "GetHistory",
    "GetLiveAmmo",
    "GetOrder",
    "GetOrders",
    "GetQuote",
    "GetWheel",
    "LiveAmmoToRaes",
    "Login",
    "Logoff",
    "Logon",
    "ManualFill",
    "Move",
    "Order",
    "Queue",
    "Refresh",
    "Replace",
    "Role",
    "SeriesCommand",
    "Session",
    "SetState",
    "Side",
    "Subscribe",
    "TimeInForce",
    "Unsubscribe",
    "Void",
    "Volume",
]
