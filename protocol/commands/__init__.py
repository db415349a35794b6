"""What a client sends. The wire's `class` is `class_` here."""

from msgspec import UNSET

from protocol._fields import Capacity, Channel, ClassState, OpenClose, Queue, Role, Side, TimeInForce
from protocol.commands._base import ClassCommand, Command, Cost, SeriesCommand
from protocol.commands._floor import (
    Announce,
    BustTrade,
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
    GetAttention,
    GetClass,
    GetClose,
    GetFloor,
    GetHistory,
    GetLiveAmmo,
    GetOrder,
    GetOrders,
    GetPositions,
    GetQuote,
    GetStory,
    GetWheel,
)
from protocol.commands._quotes import Autoquote, Away, Refresh
from protocol.commands._risk import GetRisk, ResetRisk, SetRisk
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
    | GetAttention
    | GetClose
    | GetStory
    | GetPositions
    | BustTrade
    | SetRisk
    | GetRisk
    | ResetRisk
)

__all__ = [
    "MAX_ID_LENGTH",
    "MAX_QTY",
    "UNSET",
    "Announce",
    "AnyCommand",
    "Autoquote",
    "Away",
    "BustTrade",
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
    "GetAttention",
    "GetClass",
    "GetClose",
    "GetFloor",
    "GetHistory",
    "GetLiveAmmo",
    "GetOrder",
    "GetOrders",
    "GetPositions",
    "GetQuote",
    "GetRisk",
    "GetStory",
    "GetWheel",
    "LiveAmmoToRaes",
    "Login",
    "Logoff",
    "Logon",
    "ManualFill",
    "Move",
    "OpenClose",
    "Order",
    "Queue",
    "Refresh",
    "Replace",
    "ResetRisk",
    "Role",
    "SeriesCommand",
    "Session",
    "SetRisk",
    "SetState",
    "Side",
    "Subscribe",
    "TimeInForce",
    "Unsubscribe",
    "Void",
    "Volume",
]
