"""The HTML report: one file, with no script and nothing loaded from anywhere."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import islice

import msgspec

from gateway.replay.charts import Bar, Part, bars, columns, legend
from gateway.replay.curves import MEASURES, chart, varied
from gateway.replay.result import Result
from gateway.replay.scenario import spelled
from gateway.replay.summary import NAMES, by_size, describe, sections
from gateway.replay.tape import MADE_UP_QUOTES, Tape

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head>
<body><main><h1>{title}</h1>
{body}
</main></body></html>
"""
_METHOD = (
    "A trade becomes a customer's market order, and the quote beside it the Autoquote. It is a buy above the "
    "middle of that quote and a sell below; at the middle it follows the series' last price move.",
    "Every maker is logged on throughout. The crowd deals with each routed order crowd_seconds after it "
    "arrives, and the DPM refreshes a quote only where the file says so.",
    "The effective spread is twice the distance from an order's average price to the middle of the quote on "
    "its arrival. Improvement and disimprovement are how much better, or worse, a fill was than that quote.",
)
_MOST_SERIES = 8
_MOST_SKIPPED = 50


def as_html(file_name: str, tape: Tape, results: Sequence[Result]) -> str:
    runs = [
        f"<details{' open' * (number == 0)}><summary>{escape(result.label)}</summary>"
        f"{_details(result)}</details>"
        for number, result in enumerate(results)
    ]
    body = [
        f"<p>{escape(describe(tape))}</p>",
        f'<p class="lead">{_lead(results)}</p>',
        f'<p class="warning">Note: {MADE_UP_QUOTES}.</p>' * tape.has_made_up_quotes,
        *(_curves(key, results) for key in varied(results)),
        "<h2>On arrival</h2>",
        _cards(_outcomes("Orders", results), _outcomes("Contracts", results)),
        "<h2>In detail</h2>",
        "".join(runs) if len(results) > 1 else _details(results[0]),
        f'<h2>All figures</h2><div class="card figures">{_table(results)}</div>',
        f'<h2>Settings</h2><div class="card">{_settings(results)}</div>',
        f"<h2>Method and notes</h2>{_notes(tape, results)}",
    ]
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return _PAGE.format(title=escape(f"RAES replay of {file_name}"), style=style, body="\n".join(body))


def _lead(results: Sequence[Result]) -> str:
    def span(values: Iterable[float], form: str) -> str:
        ordered = sorted(values)
        return "<b>" + " to ".join(dict.fromkeys(format(ordered[end], form) for end in (0, -1))) + "</b>"

    return (
        f"{span((result.automatic_share_of_orders for result in results), '.1%')} of orders and "
        f"{span((result.automatic_share_of_contracts for result in results), '.1%')} of contracts executed "
        f"automatically. Reroute periods numbered {span((r.rerouting.periods for r in results), ',')}, and "
        f"lasted {span((r.rerouting.seconds for r in results), ',.0f')} seconds over all series."
    )


def _outcomes(what: str, results: Sequence[Result]) -> str:
    counts = [result.orders if what == "Orders" else result.contracts for result in results]
    # Several settings' names would leave no room for the bars.
    names = [result.label if result.label.count("=") < 2 else _values(result, results) for result in results]
    rows = [
        Bar(name, _parts(count), f"{count['automatic'] / (count['total'] or 1):.1%}")
        for name, count in zip(names, counts, strict=True)
    ]
    title = f"{what}, on arrival"
    by = f" By {', '.join(varied(results))}." if len(varied(results)) > 1 else ""
    remark = f"{counts[0]['total']:,} in all; the figure is the share executed automatically.{by}"
    return _card(title, remark, bars(title, rows, as_shares=True) + _legend(counts))


def _curves(key: str, results: Sequence[Result]) -> str:
    cards = "".join(
        _card(measure.title, measure.remark, chart(measure, key, results)) for measure in MEASURES
    )
    return f'<h2>Against {escape(key)}</h2><div class="cards curves">{cards}</div>'


def _costs_by_size(result: Result) -> str:
    head, *body = by_size(result)
    names = "".join(f'<th scope="col">{name}</th>' for name in head)
    rows = "".join(
        f'<tr><th scope="row">{band}</th><td>{"</td><td>".join(cells)}</td></tr>' for band, *cells in body
    )
    table = f"<table><thead><tr>{names}</tr></thead><tbody>{rows}</tbody></table>"
    remark = "Customers' marketable orders. Prices are in cents, and waits in seconds."
    return _card("What customers paid, and waited", remark, table, "card wide")


def _values(result: Result, results: Sequence[Result]) -> str:
    return " / ".join(spelled(result.set[key]) for key in varied(results))


def _details(result: Result) -> str:
    why = [
        Bar(reason, [Part("routed", "orders", routed.orders)], f"{routed.orders:,} ({routed.contracts:,})")
        for reason, routed in sorted(result.routed.items(), key=lambda item: -item[1].orders)
    ]
    longest = [
        Bar(symbol, [Part("routed", "seconds", time.seconds)], f"{time.seconds:,.10g} s ({time.periods:,})")
        for symbol, time in islice(result.rerouting.series.items(), _MOST_SERIES)
    ]
    makers = [
        Bar(
            name,
            [Part("automatic", "received", maker.received)],
            f"{maker.received:,} ({maker.received - maker.entitled:+,.1f})",
            maker.entitled,
        )
        for name, maker in result.makers.items()
    ]
    later = [
        Bar(NAMES[way], [Part("cancelled" if way == "unfilled" else "routed", "contracts", qty)], f"{qty:,}")
        for way, qty in result.later.items()
        if qty and way in NAMES
    ]
    return _cards(
        _costs_by_size(result),
        _column_card("Through the day", "Orders by time of arrival.", result.orders_by_time),
        _column_card("By size", "Orders by their number of contracts.", result.orders_by_size),
        _bar_card("Why orders were routed", "Orders, with their contracts in brackets.", why),
        _bar_card("What became of the rest", "Contracts that were routed or booked.", later),
        _bar_card(
            "Series that rerouted longest", "Seconds, with the number of periods in brackets.", longest
        ),
        _bar_card(
            "The wheel", "Contracts received. The line is the entitlement; in brackets, the gap.", makers
        ),
    )


def _bar_card(title: str, remark: str, rows: Sequence[Bar]) -> str:
    return _card(title, remark, bars(title, rows)) if rows else _card(title, "None.", "")


def _column_card(title: str, remark: str, counts: Mapping[str, Mapping[str, int]]) -> str:
    rows = [Bar(name, _parts(count)) for name, count in counts.items()]
    return _card(title, remark, columns(title, rows) + _legend(list(counts.values())))


def _parts(counts: Mapping[str, int]) -> list[Part]:
    return [Part(outcome, NAMES[outcome], count) for outcome, count in counts.items() if outcome in NAMES]


def _legend(counts: Sequence[Mapping[str, int]]) -> str:
    return legend((key, name) for key, name in NAMES.items() if any(count.get(key) for count in counts))


def _cards(*cards: str) -> str:
    return f'<div class="cards">{"".join(cards)}</div>'


def _card(title: str, remark: str, content: str, style: str = "card") -> str:
    return f'<section class="{style}"><h3>{title}</h3><p>{escape(remark)}</p>{content}</section>'


def _table(results: Sequence[Result]) -> str:
    head = "".join(f'<th scope="col">{escape(result.label)}</th>' for result in results)
    rows = []
    for title, body in sections(results):
        rows.append(f'<tr class="title"><th colspan="{len(results) + 1}">{title}</th></tr>')
        for name, *cells in body:
            figures = "".join(f"<td>{cell}</td>" for cell in cells)
            figures = re.sub(r" +\((.*?)\)", r'<span class="share">\1</span>', figures)
            rows.append(f'<tr><th scope="row">{escape(name)}</th>{figures}</tr>')
    return f"<table><thead><tr><td></td>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _settings(results: Sequence[Result]) -> str:
    tables = [
        msgspec.structs.asdict(result.settings)
        | {"quote_size": result.quote_size or "file", "crowd_seconds": result.crowd_seconds}
        for result in results
    ]
    values = {key: ", ".join(dict.fromkeys(spelled(table[key]) for table in tables)) for key in tables[0]}
    items = [
        f"<div><dt>{key}</dt><dd>{escape(text)}</dd></div>" for key, text in values.items() if text != "none"
    ]
    return f'<dl class="settings">{"".join(items)}</dl>'


def _notes(tape: Tape, results: Sequence[Result]) -> str:
    notes = [*_METHOD, *tape.notes, *dict.fromkeys(note for result in results for note in result.refusals)]
    notes += [f"line {line}: skipped: {reason}" for line, reason in tape.skipped[:_MOST_SKIPPED]]
    if len(tape.skipped) > _MOST_SKIPPED:
        notes.append(f"{len(tape.skipped) - _MOST_SKIPPED:,} more rows were skipped.")
    return f'<ul class="notes">{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>'
