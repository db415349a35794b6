from tests.faults.conftest import patient, server, start_proxy  # noqa: F401
