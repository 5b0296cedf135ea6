#!/usr/bin/env python3
"""A small gateway for WebChip PS2000A devices. It needs pyserial, and nothing of wirefarm's."""

import argparse
import json
import struct
import sys
import termios
import time
from contextlib import nullcontext
from pathlib import Path

import hayes
import serial
import table
from mcuap import Chip, Command, GatewayError, Line

POLL_SECONDS = 0.2


def find_chip(line: Line, options: argparse.Namespace) -> Chip:
    if options.id:
        return Chip(line, options.id)
    found = line.discover()
    if len(found) != 1:
        raise GatewayError(f"{len(found)} chips answered DISV; name one with --id")
    return Chip(line, found[0])


def open_chip(line: Line, options: argparse.Namespace) -> tuple[Chip, list[table.Entry]]:
    chip = find_chip(line, options)
    chip.connect(options.password)
    return chip, table.unpack(chip.read_table())


def entry_named(entries: list[table.Entry], name: str) -> table.Entry:
    for entry in entries:
        if entry.name.lower() == name.lower():
            return entry
    raise GatewayError(f"the chip has no object named {name}")


def discover(line: Line, options: argparse.Namespace) -> None:
    if options.reset:
        line.reset_all()
    found = line.discover()
    for device in found:
        print(device.hex())
    print(f"{len(found)} chips, {line.garbled} collisions", file=sys.stderr)


def show(line: Line, options: argparse.Namespace) -> None:
    chip, entries = open_chip(line, options)
    for entry in entries:
        value = "" if entry.kind == "function" else f" = {entry.show(chip.read(entry.name))}"
        print(f"{entry.kind} {entry.name}{value}")


def write(line: Line, options: argparse.Namespace) -> None:
    chip, entries = open_chip(line, options)
    chip.write(options.name, entry_named(entries, options.name).parse(options.value))


def wait(line: Line, options: argparse.Namespace) -> None:
    chip, entries = open_chip(line, options)
    chip.request(Command.ENEV, options.name)
    print(f"waiting for {options.name}", file=sys.stderr, flush=True)
    while not (event := chip.next_event()):
        time.sleep(POLL_SECONDS)
    name, value = event
    print(f"{name} = {entry_named(entries, name).show(value)}")


def provision(line: Line, options: argparse.Namespace) -> None:
    content = table.pack([table.Entry(**row) for row in json.loads(options.table.read_text())])
    chip = find_chip(line, options)
    if options.password:
        chip.connect(options.password)  # With security on, the first super password needs it.
    chip.set_super_password(options.super_password, options.old)
    chip.load_table(options.super_password, content)
    print(f"loaded {len(content)} bytes into {chip.device.hex()}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", help="a device path, or a URL such as socket://127.0.0.1:7100")
    parser.add_argument("--baud", type=int, default=9600)
    parser.add_argument("--dial", metavar="NUMBER", help="the port is a modem: call this number")
    parser.add_argument("--id", type=bytes.fromhex, help="the chip; by default, discover it")
    parser.add_argument("--password", default="")
    commands = parser.add_subparsers(required=True, dest="command")

    command = commands.add_parser("discover", help="register the new chips and print their IDs")
    command.add_argument("--reset", action="store_true", help="first make every chip new")
    command.set_defaults(run=discover)

    commands.add_parser("show", help="print every object").set_defaults(run=show)

    command = commands.add_parser("write", help="write an object, or call a function")
    command.add_argument("name")
    command.add_argument("value")
    command.set_defaults(run=write)

    command = commands.add_parser("wait", help="enable an event, and wait for one")
    command.add_argument("name")
    command.set_defaults(run=wait)

    command = commands.add_parser("provision", help="set the super password and load a table")
    command.add_argument("super_password")
    command.add_argument("table", type=Path, help="a JSON list of objects")
    command.add_argument("--old", default="", help="the super password that the chip has now")
    command.set_defaults(run=provision)
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    try:
        with serial.serial_for_url(options.port, options.baud) as port:
            line = Line(port)
            with hayes.call(port, options.dial) if options.dial else nullcontext():
                options.run(line, options)
    except (GatewayError, OSError, ValueError, struct.error, termios.error) as error:
        sys.exit(f"gateway: {error}")


if __name__ == "__main__":
    main()
