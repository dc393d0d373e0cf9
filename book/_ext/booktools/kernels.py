"""Encrypts the connection to the build's kernels, which warn if it is in plain text.

MyST-NB passes no setting on to its kernels. Jupyter's way in is a provisioner.
"""

from importlib.metadata import EntryPoint
from typing import Any

import zmq
from jupyter_client.provisioning import KernelProvisionerFactory, LocalProvisioner


class Encrypted(LocalProvisioner):
    """Launches a local kernel with CurveZMQ keys, where Jupyter and the kernel support them."""

    async def pre_launch(self, **kwargs: Any) -> dict[str, Any]:
        manager: Any = self.parent
        if hasattr(manager, "transport_encryption") and zmq.has("curve"):
            manager.transport_encryption = "auto"
        return await super().pre_launch(**kwargs)


def encrypt() -> None:
    """Have `Encrypted` launch the kernels of this build."""
    factory = KernelProvisionerFactory.instance()
    entry = EntryPoint("encrypted", f"{__name__}:Encrypted", factory.GROUP_NAME)
    factory.provisioners[entry.name] = entry
    factory.default_provisioner_name = entry.name
