"""Tells a new order from one that was entered before the history begins."""

from gateway.audit.ledger import Ledger
from gateway.audit.orders import Orders
from protocol import commands
from protocol.events import Report

_CANCELLED_LATER = (None, "staff", "disconnected", "busted")
"""Reasons that a new order is never cancelled for."""


def is_older(report: Report, orders: Orders, ledger: Ledger) -> bool | None:
    """For an order that is not held. None if neither the report nor its ref says."""
    if report.busted and not ledger.knows_the_day:
        return True
    if orders.first_new is not None:
        return orders.is_unseen(report.ref)
    return None if report.cause is None else report.cause != "accepted"


def looks_older(report: Report, command: commands.Command | None, ledger: Ledger) -> bool:
    """Reports of formats 1 and 2 have no `cause`, so this goes by what happens to the order."""
    return (
        ledger.is_booked_side(report)
        or report.status == "expired"
        or (report.status == "cancelled" and report.reason in _CANCELLED_LATER)
        or any(fill.via in ("manual", "trigger") for fill in report.fills)
        or isinstance(command, commands.Replace)
        or (isinstance(command, commands.Move | commands.ManualFill) and command.ref == report.ref)
        or (isinstance(command, commands.LiveAmmoToRaes) and bool(report.fills))
    )
