from tests.faults.conftest import server  # noqa: F401
from tests.store.test_replicas import start_node  # noqa: F401
