"""layercast keys"""

import argparse

from layercast.errors import InputError
from layercast.files.saving import naming_write_faults
from layercast.wire.keys import Key, write_new_key


def main(args: argparse.Namespace) -> None:
    if args.file.exists() and not args.keep:
        raise InputError(f"{args.file} exists already: remove it first, or add --keep to go on using it")
    if args.file.exists():
        Key.read(args.file)
    else:
        with naming_write_faults(args.file):
            write_new_key(args.file)
    print(f"The key is in {args.file}. Copy it to each host, and give it to every role with --key.")
