"""What `--redis` takes, and what a gateway says of the server before it trades."""

import itertools

import pytest

from gateway import Problem
from gateway.store.class_store import ClassStore
from gateway.store.keys import FORMAT
from gateway.store.opening import open_for_reading, open_for_trading
from gateway.store.url import parse_redis_url
from tests.faults.looking import buy, raes, settled
from tests.store.dump import dump
from tests.support.tools import eventually, free_port, need_tool
from tests.support.venues import venue_text


async def start_on(url, replicas=0):
    async with open_for_trading(None, url, ["XYZ"], replicas):
        pass


@pytest.mark.parametrize(
    ("text", "addresses", "name", "options"),
    [
        ("redis://db", [("db", 6379)], None, {}),
        (
            "redis://me:a%2Fb#@:c@[::1]:7/3",
            [("::1", 7)],
            None,
            {"username": "me", "password": "a/b#@:c", "db": 3},
        ),
        ("redis://a%2Fb@db", [("db", 6379)], None, {"password": "a/b"}),
        ("redis://me@db?password=x", [("db", 6379)], None, {"username": "me", "password": "x"}),
        ("valkey://me:x@db:7/1\n", [("db", 7)], None, {"username": "me", "password": "x", "db": 1}),
        ("valkey+sentinel://x@a/my-main", [("a", 26379)], "my-main", {"password": "x"}),
        ("redis+cluster://a:1,b:2", [("a", 1), ("b", 2)], None, {}),
        ("redis+sentinel://:x@a,b:2/main/1", [("a", 26379), ("b", 2)], "main", {"password": "x", "db": 1}),
    ],
)
def test_url_forms(text, addresses, name, options):
    url = parse_redis_url(text)
    assert (url.addresses, url.sentinel_name, url.options) == (addresses, name, options)
    assert "@" not in repr(url)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("SECRET@db:6379", "must look like"),
        ("redis://:SECRET@", "must look like"),
        ("redis://:SECRET@db:port", "must look like"),
        ("redis://:SECRET@db:70000", "must look like"),
        ("redis://:SECRET@db/zero", "must look like"),
        ("redis://me:SECRET", "must look like"),
        ("redis+sentinel://:SECRET@db", "must look like"),
        ("redis://me:12?SECRET=x@db", "%3F"),
        ("redis+sentinel://me:12/SECRET@db", "%2F"),
        ("redis://:SECRET@db?retry=1", "no option 'retry'"),
        ("rediss://:SECRET@db?ssl_ca_certs=/no/such.pem", "/no/such.pem"),
        ("rediss://:SECRET@db?ssl_cert_reqs=maybe", "required, optional or none"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(text, hint):
    with pytest.raises(Problem, match=hint) as problem:
        parse_redis_url(text)
    assert "SECRET" not in str(problem.value)


def test_a_socket_and_tls_take_a_password_alone_too():
    assert parse_redis_url("unix://x@/run/a b.sock?db=1").options.items() >= {
        ("path", "/run/a b.sock"),
        ("password", "x"),
        ("db", 1),
    }
    assert parse_redis_url("valkeys://x@db").options == parse_redis_url("rediss://:x@db").options


def test_no_misplaced_password_is_shown():
    """Whatever is tacked on to whatever form, the URL is refused or its label is clean."""
    starts = ["redis://db", "redis://db:1", "valkey://db:1/0", "redis://[::1]", "redis+cluster://a:1,b:2"]
    starts += ["redis+sentinel://db/name", "redis+sentinel://db/name/1", "unix:///run/r.sock", "redis://"]
    starts += ["rediss://db?ssl_ca_certs=/no.pem", "redis://db?db=1", "redis://me:x@db"]
    secrets = ["SECRET", "x&secret=1", "x#SECRET", "x@SECRET", "x/SECRET", "x?SECRET=1", "x,SECRET"]
    tried = 0
    for start, joint, secret in itertools.product(starts, [*"#&;,?/ :", "%3F", "/?", "??"], secrets):
        if joint == ":" and "@" in secret:
            continue  # That is a user, a password and a host.
        text = f"{start}{joint}password={secret}"
        try:
            shown = repr(parse_redis_url(text))
        except Problem as problem:
            shown = str(problem)
        assert "secret" not in shown.lower(), text
        tried += 1
    assert tried > 900


async def test_a_server_that_repeats_a_password_is_not_quoted(start_redis):
    port = start_redis(need_tool("redis-server"), rename_command=("AUTH", "HIDDEN")).port
    with pytest.raises(Problem, match=r"it refused the user name or password$"):
        await start_on(f"redis://SECRET@127.0.0.1:{port}")


async def test_settings_that_can_lose_data_are_warned_of(server, start_redis, caplog):
    await start_on(server.url)
    assert caplog.messages == []

    risky = start_redis(appendonly="no", appendfsync="everysec", maxmemory_policy="allkeys-lru")
    await start_on(risky.url)
    assert [message.split(" has ")[1].split(",")[0] for message in caplog.messages] == [
        "appendonly no",
        "appendfsync everysec",
        "maxmemory-policy allkeys-lru",
    ]


async def test_replicas_that_are_not_waited_for_are_warned_of(server, start_redis, caplog):
    replica = start_redis(need_tool("redis-server"), replicaof=("127.0.0.1", server.port))
    await eventually(lambda: server.client().info()["connected_slaves"])

    await start_on(server.url, replicas=1)
    assert caplog.messages == []
    server.client().execute_command("ACL SETUSER raes on >x ~raes:* +@all -@dangerous +info")
    for url in (server.url, server.url.replace("//", "//raes:x@")):
        caplog.clear()
        await start_on(url)
        assert "give --wait-replicas" in caplog.text
    with pytest.raises(Problem, match="read only replica"):
        await start_on(replica.url)


@pytest.mark.parametrize("channels", ["&raes:*", ""])
async def test_the_documented_acl_is_enough_to_trade(server, start_gateway, caplog, channels):
    server.client().execute_command(f"ACL SETUSER raes on >SECRET ~raes:* {channels} +@all -@dangerous +info")
    url = f"redis://raes:SECRET@127.0.0.1:{server.port}/2"
    gateways = [await start_gateway(redis=url) for _ in range(2)]
    await gateways[0].open_market()

    for number, gateway in enumerate(gateways):
        assert (await settled(await gateway.wire("FIRM1"), buy(str(number))))["filled"] == 1

    await eventually(lambda: len(server.client().pubsub_channels()) == (2 if channels else 0))
    assert "does not show its settings" in caplog.text
    assert "SECRET" not in caplog.text
    assert server.client().info("keyspace").keys() == {"db2"}


def test_a_wrong_password_is_one_line_that_does_not_show_it(start_redis, tmp_path):
    port = start_redis(requirepass="right").port
    (config := tmp_path / "venue.toml").write_text(venue_text())

    result = raes("serve", "--config", config, "--port", 0, "--redis", f"redis://:SECRET@127.0.0.1:{port}")

    cause = "it refused the user name or password"
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == f"raes: cannot reach Redis at redis://127.0.0.1:{port}: {cause}\n"


async def test_a_server_that_is_not_there_is_named(server):
    server.kill()
    with pytest.raises(Problem, match=f"cannot reach Redis at {server.url}: nothing is listening there"):
        await start_on(server.url)


async def test_a_certificate_is_checked(tls, start_redis):
    port = free_port()
    start_redis(need_tool("redis-server"), tls_port=port, tls_auth_clients="no", **tls)

    await start_on(f"rediss://127.0.0.1:{port}?ssl_ca_certs={tls['tls_ca_cert_file']}")
    with pytest.raises(Problem, match="certificate verify failed"):
        await start_on(f"rediss://127.0.0.1:{port}")
    with pytest.raises(Problem, match="certificate verify failed"):
        await start_on(f"rediss://localhost:{port}?ssl_ca_certs={tls['tls_ca_cert_file']}")


@pytest.mark.parametrize(
    "change",
    [
        ("SET", "raes:format", FORMAT + 1),
        ("HSET", "raes:{XYZ}:meta", "format", FORMAT + 1, "seq", "another kind"),
    ],
)
async def test_a_newer_format_is_refused_untouched(server, change):
    await start_on(server.url)
    (redis := server.client()).execute_command(*change)
    before = dump(redis), redis.info()["rdb_changes_since_last_save"]

    with pytest.raises(Problem, match=rf"format {FORMAT + 1}.*upgrade raes"):
        await start_on(server.url)

    assert (dump(redis), redis.info()["rdb_changes_since_last_save"]) == before


async def test_a_table_is_read_whole_though_its_key_moves_to_another_server(server, start_redis):
    """Each server orders a hash in its own way, so one's cursor means nothing to the other."""
    records = {str(number): b"record" for number in range(5_000)}
    other = start_redis(need_tool("redis-server"))
    for each in (server, other):
        each.client().hset("raes:{XYZ}:orders", mapping=records)

    async with open_for_reading(None, server.url) as first, open_for_reading(None, other.url) as second:
        calls = iter([first.call] * 3)
        first.call = lambda *arguments: next(calls, second.call)(*arguments)
        assert await ClassStore(first, "XYZ").table("orders") == records
