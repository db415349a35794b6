import pytest
import trustme

from tests.faults.conftest import server, start_proxy  # noqa: F401


@pytest.fixture
def tls(tmp_path):
    """Settings for a server that speaks TLS with a certificate for 127.0.0.1."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := tmp_path / "own.pem"
    )
    return {"tls_cert_file": own, "tls_key_file": own, "tls_ca_cert_file": ca, "tls_replication": "yes"}
