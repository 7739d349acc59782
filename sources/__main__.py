"""The source's process. Only a testbed starts it, and gives it its task over a private line."""

from layercast.loading import loading

with loading():
    from sources.server import main

main()
