"""`raes load`."""

import json
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway import Problem
from gateway.cli import reading, remote
from gateway.cli.app import app
from gateway.cli.running import run
from gateway.cli.serve import DataDir, RedisUrl

if TYPE_CHECKING:
    from gateway.load.runs import Result

_PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "p99.9": 99.9, "max": 100}
_CARRIED_OUT = ("ok", "filled", "booked", "routed", "cancelled")


class _Workload(StrEnum):
    FILLS = "fills"
    MIX = "mix"
    QUOTES = "quotes"


@app.command(rich_help_panel="Check and measure")
def load(
    context: typer.Context,
    class_name: Annotated[str | None, typer.Argument(metavar="[CLASS]", help="Default: the first.")] = None,
    workload: Annotated[
        _Workload,
        typer.Option(help="Orders that all fill, a mix with booked orders and cancels, or Autoquotes."),
    ] = _Workload.FILLS,
    seconds: Annotated[float, typer.Option(min=0.1, max=3_600)] = 5,
    rate: Annotated[
        float | None, typer.Option(min=1, max=1e6, help="Commands a second. Default: flat out.")
    ] = None,
    in_flight: Annotated[
        int, typer.Option(min=1, max=65_536, help="Unanswered commands, when flat out.")
    ] = 1_024,
    batch: Annotated[bool, typer.Option("--batch", help="Send and receive arrays.")] = False,
    classes: Annotated[
        int, typer.Option(min=1, help="Spread the commands over this many classes, from CLASS on.")
    ] = 1,
    series: Annotated[
        int, typer.Option(min=1, max=100_000, help="How many series to list and trade in each class.")
    ] = 50,
    firm_token: Annotated[
        list[str] | None,
        typer.Option(envvar="RAES_FIRM_TOKEN", help="One connection each. Default: every firm's."),
    ] = None,
    audit: Annotated[
        bool, typer.Option(help="Then audit the classes, in ./raes-data or the store given.")
    ] = True,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    as_json: remote.Json = False,
    url: remote.Url = remote.DEFAULT_URL,
    token: remote.Token = None,
    user: remote.UserId = None,
    config: remote.Config = remote.DEFAULT_CONFIG,
) -> None:
    """Measure a running gateway. It lists series of its own and logs makers on; its trades are real."""
    from gateway.audit.running import audit_running
    from gateway.audit.summary import as_text
    from gateway.load.drive import Plan, drive
    from gateway.store.embedded import DEFAULT_FOLDER
    from gateway.venue.reading import find_tokens

    staff = remote.token_for(token, user, config, ("admin", "dpm"))
    firms = firm_token or (find_tokens(config, "firm") if config.exists() else [])
    plan = Plan(
        class_name=class_name,
        classes=classes,
        workload=workload.value,
        series=series,
        batch=batch,
        in_flight=in_flight,
        rate=rate,
        seconds=seconds,
    )
    result, sample, names = run(drive(url.split(",")[0].strip(), staff, firms, plan))
    figures = _figures(result)
    if not as_json:
        _show(figures)

    found, why_not = None, "--no-audit was given"
    try:
        if audit:
            with reading.progress("Auditing") as show:
                folder = data_dir or (None if redis else DEFAULT_FOLDER)
                found = run(audit_running(folder, redis, sample, names, show))
    except Problem as problem:
        why_not = str(problem)
    if as_json:
        print(json.dumps(figures | {"audit_passed": found and found.ok}))
    elif found is None:
        print(f"Audit        not run: {why_not}")
    else:
        print("Audit        passed" if found.ok else f"Audit        FAILED\n\n{as_text(found)}")
    # A store that was only assumed, or named by the environment, may well be another gateway's.
    if audit and found is None and (_was_typed(context, "data_dir") or _was_typed(context, "redis")):
        raise Problem(f"the audit was not run: {why_not}")
    if found is not None and not found.ok:
        raise typer.Exit(1)


def _was_typed(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name == "COMMANDLINE"


def _figures(result: "Result") -> dict[str, Any]:
    outcomes = dict(result.outcomes.most_common())
    return {
        "seconds": result.seconds,
        "per_second": sum(outcomes.get(outcome, 0) for outcome in _CARRIED_OUT) / result.seconds,
        "outcomes": outcomes,
        "latency_ms": {name: round(result.latency(at) * 1000, 3) for name, at in _PERCENTILES.items()},
        "generator_load": result.generator_load,
    }


def _show(figures: dict[str, Any]) -> None:
    rate, seconds, outcomes = figures["per_second"], figures["seconds"], figures["outcomes"]
    print(f"Carried out  {rate:,.0f} a second for {seconds:.1f} s; each was answered once")
    print("Answers      " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.items()))
    print("Latency, ms  " + ", ".join(f"{name} {ms:.2f}" for name, ms in figures["latency_ms"].items()))
    print(f"Generator    {figures['generator_load']:.0%} of a core", flush=True)
    if "rate_limited" in outcomes:
        print("The venue's rate limit held the run back: set rate_limit = 0 in its file, or lower --rate.")
