"""The addresses at which other machines can reach this one."""

from ipaddress import ip_address

import ifaddr
from yarl import URL

_VIRTUAL = ("docker", "br-", "virbr", "veth", "vmnet", "vboxnet", "tun", "utun")


def for_others(address: str, host: str) -> list[str]:
    """`address` as they must write it, the likeliest first. Empty if `host` is this machine's alone."""
    if _is_loopback(host):
        return []
    if URL(address).host != "localhost":
        return [address]
    # The gateway listens on every interface, and so gave its address as localhost.
    adapters = sorted(ifaddr.get_adapters(), key=lambda adapter: adapter.name.startswith(_VIRTUAL))
    own = [ip_address(ip.ip) for adapter in adapters for ip in adapter.ips if isinstance(ip.ip, str)]
    return [str(URL(address).with_host(str(ip))) for ip in own if not (ip.is_loopback or ip.is_link_local)]


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
