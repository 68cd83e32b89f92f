"""Runs hooks.js in a process, through Frida. Arguments: PID SCRIPT LIBRARY SOCKET."""
import sys

NO_FRIDA, NOT_PERMITTED = 3, 4

try:
    import frida
except ImportError:
    sys.exit(NO_FRIDA)

pid, source, library, socket = sys.argv[1:]
try:
    session = frida.attach(int(pid))
    script = session.create_script(source)
    script.load()
    refusal = script.exports_sync.install(library, socket)
    if not refusal:
        script.eternalize()
    session.detach()
    sys.exit(refusal)
except frida.PermissionDeniedError:
    sys.exit(NOT_PERMITTED)
except Exception as error:
    sys.exit(str(error).splitlines()[0] if str(error) else repr(error))
