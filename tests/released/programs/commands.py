"""A shell script's day, written against the release's `raes`. Prints what each command printed."""

import contextlib
import io
import json
import shlex
import sys

from gateway.cli import main

CALL, FAR = "XYZ270115C00050000", "XYZ270115C00055000"
LINES = f"""
    configure XYZ trigger=true reroute_seconds=30 --user ADMIN
    autoquote {CALL} --bid 1.90 --ask 2.00 --bid-size 20 --ask-size 20
    autoquote {FAR} --bid 0.50 --ask 0.70 --bid-size 20 --ask-size 20
    away {CALL} --bid 1.80 --ask 2.10
    logon XYZ --user A
    logon XYZ --maker B --user DPM
    order buy 25 {CALL} --id first
    order buy 3 {CALL} --id second
    queues XYZ
    fill XYZ-O1 A --price 2.05
    move XYZ-O2 live_ammo --user DPM
    refresh {CALL} --ask 2.05
    live-ammo XYZ --execute
    order buy 6 {FAR} --price 0.60 --id booked
    order buy 2 {FAR} --price 0.60 --id voided
    replace XYZ-O3 --qty 5
    book XYZ
    orders XYZ
    quote {FAR} --bid 0.40 --ask 0.60
    triggers XYZ
    claim XYZ-G1 2 --user B
    announce XYZ-G1
    endorse XYZ-G1
    void XYZ-G2
    order buy 1 {CALL} --price 1.00 --id cancelled
    cancel XYZ-O5
    cancel-all XYZ
    quote XYZ
    wheel XYZ
    watch XYZ --user DPM --since 0 --count 25
    logoff XYZ --user B
    state XYZ raes_off
    close-day XYZ
    state XYZ
"""

url, config = sys.argv[1:]
printed = {}
for line in LINES.strip().splitlines():
    sys.argv = ["raes", *shlex.split(line), "--url", url, "--config", config, "--json"]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            main()
        except SystemExit as end:
            if end.code:
                sys.exit(f"{line}: {end.code}")
    printed[f"{len(printed)}: {line.strip()}"] = list(map(json.loads, output.getvalue().splitlines()))
print(json.dumps(printed))
