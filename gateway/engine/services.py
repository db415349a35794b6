"""What a gateway has one of, and lends to each class's runner."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from gateway.engine.clock import Clock
from gateway.engine.mail import Mail
from gateway.engine.metrics import Metrics
from gateway.engine.peers import Peers
from gateway.engine.trouble_log import TroubleLog
from gateway.engine.turns import Turns


@dataclass(frozen=True, slots=True)
class Services:
    """The parts of the engine that all runners use."""

    gateway: str
    clock: Clock
    peers: Peers
    mail: Mail
    turns: Turns
    metrics: Metrics
    log: TroubleLog
    threads: ThreadPoolExecutor
    batch_commands: int
