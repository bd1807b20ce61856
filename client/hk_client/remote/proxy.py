"""Which proxy, if any, a request to a service goes through."""

import ipaddress
import socket
import ssl
from contextlib import suppress
from urllib.request import getproxies, proxy_bypass

import httpx

from hk_client.errors import HKError

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


def _addresses(host: str) -> list[Address]:
    """Empty for a name that only the proxy can look up."""
    try:
        found = [ipaddress.ip_address(entry[4][0]) for entry in socket.getaddrinfo(host, None)]
    except (OSError, ValueError):
        return []
    return [getattr(address, "ipv4_mapped", None) or address for address in found]


def _is_exempt(url: httpx.URL, no_proxy: str) -> bool:
    """A proxy cannot reach this machine's loopback, under whatever name, and must not see its token."""
    if url.host.rstrip(".").rpartition(".")[2] == "localhost":
        return True
    # Both forms, since urllib takes the end of an IPv6 address for a port.
    if proxy_bypass(url.host) or proxy_bypass(url.netloc.decode()):
        return True
    addresses = _addresses(url.host)
    for entry in map(str.strip, no_proxy.split(",")):
        if entry in ("*", f"{url.scheme}://{url.host}", f"{url.scheme}://{url.netloc.decode()}"):
            return True
        with suppress(ValueError):  # it is a name, and no range of addresses
            if any(address in ipaddress.ip_network(entry, strict=False) for address in addresses):
                return True
    return any(address.is_loopback or address.is_unspecified for address in addresses)


def route_to(url: httpx.URL) -> tuple[httpx.HTTPTransport, str]:
    """The transport, and words that name its proxy in a message. They are empty if there is none."""
    proxies = getproxies()
    kind = url.scheme if proxies.get(url.scheme) else "all"
    if not (text := proxies.get(kind)) or _is_exempt(url, proxies.get("no", "")):
        # Loading the certificates takes longer than most commands' requests. Plain HTTP gets none.
        verify = url.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        return httpx.HTTPTransport(verify=verify), ""
    variable, advice = f"{kind.upper()}_PROXY", f"add {url.host} to NO_PROXY"
    try:
        proxy = httpx.Proxy(text if "://" in text else f"http://{text}")
        transport = httpx.HTTPTransport(proxy=proxy)
    except ImportError:
        raise HKError(f'{variable} names a SOCKS proxy: pip install "httpx[socks]", or {advice}') from None
    except (ValueError, httpx.InvalidURL):  # their messages may quote a password
        raise HKError(f"{variable} is not an http, https or socks5 URL: mend it, or {advice}") from None
    return transport, f"the proxy {proxy.url.netloc.decode()} of {variable} (to go without it, {advice})"
