#!/usr/bin/env python3
"""Ask a Cairn robot the way, and print its compact reply as JSON."""

from __future__ import annotations

import argparse
import json
import secrets
import sys
import time

import msgpack
import paho.mqtt.client as mqtt

from cairn_reply import Record, decode


def new_client() -> mqtt.Client:
    versions = getattr(mqtt, "CallbackAPIVersion", None)  # from paho 2.0
    return mqtt.Client(versions.VERSION2) if versions else mqtt.Client()


def ask(host: str, port: int, team: str, robot: str, query: Record,
        timeout: float = 10) -> Record:
    """Return the robot's reply, or raise OSError if none comes."""
    root, me = f"cairn/v1/{team}", f"python-{secrets.token_hex(3)}"
    replies: list[Record] = []
    client = new_client()

    def subscribe(*_: object) -> None:
        client.subscribe(f"{root}/{me}/reply/{robot}")

    def send(*_: object) -> None:  # once subscribed, or the reply is missed
        client.publish(f"{root}/{robot}/query/{me}", msgpack.packb(query))

    client.on_connect, client.on_subscribe = subscribe, send
    client.on_message = lambda _client, _data, message: replies.append(
        decode(message.payload))
    client.connect(host, port)
    deadline = time.monotonic() + timeout
    try:
        while not replies:
            if error := client.loop(0.1):
                raise ConnectionError(mqtt.error_string(error))
            if time.monotonic() > deadline:
                raise TimeoutError(f"{robot} did not answer in {timeout:g} s")
    finally:
        client.disconnect()
    return replies[0]


def terminal(text: str) -> str | list[float]:
    """Read x,y[,z] as a position, and anything else as an id or a name."""
    return [float(x) for x in text.split(",")] if "," in text else text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot")
    parser.add_argument("source", type=terminal, help="p12, kitchen or x,y")
    parser.add_argument("target", type=terminal)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--team", default="default")
    parser.add_argument("--bytes", type=int, default=200, help="the budget")
    parser.add_argument("--radius", type=float, help="this robot's, in metres")
    parser.add_argument("--avoid", type=terminal, action="append",
                        metavar="X,Y,RADIUS", help="a disc to keep out of")
    args = parser.parse_args()
    query = {"id": "q1", "sources": [args.source], "targets": [args.target],
             "max_bytes": args.bytes, "radius": args.radius,
             "avoid": args.avoid}
    try:
        reply = ask(args.host, args.port, args.team, args.robot, query)
    except OSError as error:
        sys.exit(f"{args.host}:{args.port}: {error}")
    if reply["status"] == "error":
        sys.exit("{code}: {message}".format_map(reply["error"]))
    print(json.dumps(reply))


if __name__ == "__main__":
    main()
