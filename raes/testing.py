"""A venue for your tests. With pytest, ask for the fixture `raes_venue`."""

from gateway.sandbox.handle import Sandbox
from gateway.sandbox.process import SandboxError

__all__ = ["Sandbox", "SandboxError"]
