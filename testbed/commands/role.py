"""layercast streamer | scheduler | channel | receiver"""

import argparse
import os
import signal
import sys
from collections.abc import Callable

from layercast.child import line_to_parent
from layercast.loading import loading
from layercast.wire.addresses import TESTBED_PORT, Address
from layercast.wire.connection import Connection, ConnectionOptions
from layercast.wire.keys import Key
from testbed.live.supervisor import SUPERVISED_AS


def main(args: argparse.Namespace) -> None:
    name = os.environ.get(SUPERVISED_AS)
    if name is not None:
        line_to_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # a container's first process has no default for it

    def say(note: str) -> None:
        if name is None:  # the launcher speaks for its own
            print(f"{args.command}: {note}", file=sys.stderr, flush=True)

    options = ConnectionOptions(
        testbed=Address.parse(args.testbed, TESTBED_PORT),
        listen=Address.parse(args.listen, 0).resolved() if args.listen else None,
        key=Key.read(args.key) if args.key else None,
        name=name,
        health_file=args.health_file,
    )
    with loading():
        serve = _server_of(args)
    with Connection(args.command, options, say) as connection:
        serve(connection)
    say("the run has ended")


def _server_of(args: argparse.Namespace) -> Callable[[Connection], None]:
    """Each process imports only its own role."""
    if args.command == "streamer":
        import streamer.server

        return streamer.server.serve
    if args.command == "receiver":
        import receivers.process

        return receivers.process.serve
    if args.command == "scheduler":
        import scheduler.process

        return lambda connection: scheduler.process.serve(connection, args.policy or ())
    import testbed.channel.process

    return testbed.channel.process.serve
