"""An unmodified QuickFIX initiator, in a process of its own because an exception in it aborts the process.

`python quickfix_child.py SETTINGS` reads JSON lines of `[sender, message]`, and prints those of
`[sender, what happened, message]`.
"""

import json
import os
import sys

import quickfix


class Application(quickfix.Application):
    def onCreate(self, session):  # noqa: N802
        sessions[session.getSenderCompID().getValue()] = session.toString()

    def onLogon(self, session):  # noqa: N802
        tell(session, "logon")

    def onLogout(self, session):  # noqa: N802
        tell(session, "logout")

    def toAdmin(self, message, session):  # noqa: N802
        tell(session, "sent", message)

    def toApp(self, message, session):  # noqa: N802
        pass

    def fromAdmin(self, message, session):  # noqa: N802
        tell(session, "admin", message)

    def fromApp(self, message, session):  # noqa: N802
        tell(session, "app", message)


def tell(session, what, message=None):
    line = json.dumps([session.getSenderCompID().getValue(), what, message and message.toString()])
    sys.stdout.write(line + "\n")
    sys.stdout.flush()


sessions, dictionaries = {}, {}
settings, application = quickfix.SessionSettings(sys.argv[1]), Application()
store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
initiator = quickfix.SocketInitiator(application, store, settings, log)
initiator.start()
for line in sys.stdin:
    sender, text = json.loads(line)
    session = quickfix.SessionID()
    session.fromString(sessions[sender])
    path = settings.get(session).getString("DataDictionary")
    if path not in dictionaries:
        dictionaries[path] = quickfix.DataDictionary(path)
    quickfix.Session.sendToTarget(quickfix.Message(text, dictionaries[path], False), session)
os._exit(0)
