"""A gateway's certificate, which can be changed while it serves."""

import ssl
from pathlib import Path

from gateway import Problem


class Certificate:
    """Listen with `context`. Each handshake is handed on to `current`, which may be replaced at any time."""

    def __init__(self, chain: Path, key: Path | None) -> None:
        self._chain, self._key = chain, key
        self.context, self.current = self.read(), self.read()
        # OpenSSL calls this even for a client that names no server.
        self.context.sni_callback = lambda connection, *_: setattr(connection, "context", self.current)

    def read(self) -> ssl.SSLContext:
        """What the files hold now."""
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(self._chain, self._key, password=_refuse_passphrase)
        except OSError as error:
            is_unreadable = not isinstance(error, ssl.SSLError)
            cause = error.strerror if is_unreadable else "they are not a PEM certificate and its key"
            raise Problem(f"cannot use {self._chain} and {self._key or 'no --tls-key'}: {cause}") from None
        return context


def _refuse_passphrase() -> str:
    """OpenSSL would otherwise ask for it at the terminal, and a service has none."""
    raise Problem("the TLS key has a passphrase: give a copy without one (`openssl pkey -in KEY -out COPY`)")
