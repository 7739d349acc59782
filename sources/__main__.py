"""The source's process. Only a testbed starts it, and gives it its task over a private line."""

from sources.server import main

main()
