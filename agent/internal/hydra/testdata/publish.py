"""A stand-in for Hydra's sink on real libzmq, driven by lines on standard input.

It prints its address, then answers each line with "done":

    await          wait for a new subscriber
    send PATH      publish a file
    topic PATH     publish a file as the second part of a message
    count N BYTES  publish N frames of BYTES bytes, each starting with its number
    flood BYTES    publish such frames, 200 a second, until the next line comes
"""

import select
import sys
import time
from pathlib import Path

import zmq


def numbered(number: int, size: int) -> bytes:
    return number.to_bytes(4, "big").ljust(size, b"\0")


def main(address: str) -> None:
    # XPUB sends as PUB does, but tells when somebody has subscribed.
    socket = zmq.Context().socket(zmq.XPUB)
    socket.setsockopt(zmq.XPUB_VERBOSE, 1)
    socket.setsockopt(zmq.LINGER, 0)
    socket.bind(address)
    print(socket.getsockopt_string(zmq.LAST_ENDPOINT), flush=True)
    for line in sys.stdin:
        command, _, argument = line.strip().partition(" ")
        if command == "await":
            while socket.recv() != b"\x01":
                pass
        elif command == "send":
            socket.send(Path(argument).read_bytes())
        elif command == "topic":
            socket.send_multipart([b"topic", Path(argument).read_bytes()])
        elif command == "count":
            count, size = map(int, argument.split())
            for number in range(1, count + 1):
                socket.send(numbered(number, size))
        elif command == "flood":
            for number in range(1, 12_000):
                if select.select([sys.stdin], [], [], 0)[0]:
                    break
                socket.send(numbered(number, int(argument)))
                time.sleep(0.005)
        print("done", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
