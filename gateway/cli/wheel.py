"""`raes wheel`."""

import msgspec

from gateway.cli.shell import STAFF, OneClass, Shell, thin
from protocol import commands


@thin("Work the floor", (*STAFF, "maker"))
async def wheel(shell: Shell, class_name: OneClass = None) -> None:
    """Show each maker's review days, volume, percentage and spokes."""
    from gateway.cli.wheel_sheet import as_text, work_out

    name = shell.one_class(class_name)
    found = await shell.client.send(commands.GetClass(name))
    sheet = work_out(name, found, await shell.client.send(commands.GetWheel(name)))
    print(msgspec.json.encode(sheet).decode() if shell.as_json else as_text(sheet))
