"""An audit's result, for people."""

import msgspec

from gateway.audit.findings import CHECKS, ClassResult, Contracts, Finding, Result

_LONGEST_LINE = 600
_MOST_CLASSES = 20
_COUNTS = ("events", "orders", "trades", "reroute_periods", "revolutions")


def as_text(result: Result) -> str:
    parts = result.classes if len(result.classes) <= _MOST_CLASSES else [_together(result.classes)]
    lines = [line for one in parts for line in (*_class_lines(one), "")]
    width = max(map(len, CHECKS))
    total = 0
    for check, meaning in CHECKS.items():
        count = sum(one.broken.get(check, 0) for one in result.classes)
        lines.append(
            f"{'BROKEN' if count else 'ok':6}  {check:{width}}  {meaning}" + f" ({count:,})" * bool(count)
        )
        total += count
    for one in result.classes:
        for finding in one.findings:
            lines += "", *_finding_lines(one.class_, finding)
    shown = sum(len(one.findings) for one in result.classes)
    if result.ok:
        lines += "", "The history obeys the rules."
    else:
        rest = f", of which the first {shown:,} are shown: --findings shows more" if shown < total else ""
        lines += "", f"The history breaks the rules: {_count(total, 'finding')}{rest}."
    return "\n".join(map(_harmless, lines))


def _together(classes: list[ClassResult]) -> ClassResult:
    counts = {name: sum(getattr(one, name) for one in classes) for name in _COUNTS}
    contracts = zip(*(msgspec.structs.astuple(one.contracts) for one in classes), strict=True)
    together = ClassResult(
        f"{len(classes):,} classes",
        days=sorted({day for one in classes for day in one.days}),
        contracts=Contracts(*map(sum, contracts)),
        notes=["--class or --json gives each one's figures."],
    )
    return msgspec.structs.replace(together, **counts)


def _class_lines(one: ClassResult) -> list[str]:
    if not one.events:
        return [f"{one.class_}: no events"]
    days = " to ".join(map(str, dict.fromkeys(one.days[:1] + one.days[-1:])))
    seqs = f"seq {one.first_seq:,} to {one.last_seq:,}" * bool(one.last_seq)
    sums = one.contracts
    return [
        f"{one.class_}: " + ", ".join(filter(None, (seqs, days))),
        "  " + ", ".join(_count(getattr(one, name), name[:-1].replace("_", " ")) for name in _COUNTS),
        f"  contracts: {sums.filled:,} filled, {sums.tape:,} on the tape, {sums.busted:,} busted",
        f"  against them: {sums.allocated:,} to makers, {sums.book:,} from the book, "
        f"{sums.open_triggers:,} in open Trigger items",
        *(f"  {note}" for note in one.notes),
    ]


def _finding_lines(name: str, finding: Finding) -> list[str]:
    rule = f", rule {finding.rule}" if finding.rule else ""
    lines = [f"{name} seq {finding.seq} ({finding.check}{rule}): {finding.message}"]
    return [*lines, f"  {msgspec.json.encode(finding.event).decode()}"] if finding.event else lines


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _harmless(line: str) -> str:
    """Ids are users' text, and a damaged log can hold anything."""
    line = line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..."
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
