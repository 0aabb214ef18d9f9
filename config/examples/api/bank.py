#!/usr/bin/env python3
"""A mock bank on loopback. Each payment is a line in ledger.csv, in the current folder.

POST /transfers               pays {"reference": ..., "account": ..., "amount": ...}
GET  /transfers?reference=R   lists the payments with that reference

Both need the header "Authorization: Bearer " and the value of BANK_TOKEN.
"""

import argparse
import contextlib
import csv
import json
import os
import random
import socket
import sys
import threading
import time
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

Reply = tuple[int, dict[str, object]]


class Bank:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.lock = threading.Lock()
        self.down = threading.Event()
        self.sockets: list[socket.socket] = []  # the one that listens comes first
        self.replies: dict[str, Reply] = {}  # by idempotency key
        self.transfers: dict[str, list[str]] = {}  # their ids, by reference
        self.count = 0
        self.ledger = open("ledger.csv", "a+", buffering=1, newline="")
        self.ledger.seek(0)
        for reference, _, _, key in csv.reader(self.ledger):
            self.note(reference, key)

    def note(self, reference: str, key: str) -> Reply:
        self.count += 1
        transfer = f"tr_{self.count}"
        self.transfers.setdefault(reference, []).append(transfer)
        self.replies[key] = 201, {"id": transfer}
        return self.replies[key]

    def pay(self, body: bytes, key: str) -> Reply:
        try:
            order = json.loads(body, parse_float=Decimal)
            line = [str(order["reference"]), order["account"], order["amount"], key]
            if not order["amount"] > 0:
                return 422, {"error": "the amount must be above zero"}
        except (ValueError, KeyError, TypeError):
            return 400, {"error": "send JSON with a reference, an account and an amount"}
        with self.lock:
            if key and key in self.replies and not self.options.ignore_keys:
                return self.replies[key]
            csv.writer(self.ledger, lineterminator="\n").writerow(line)
            reply = self.note(line[0], key)
            if self.count == self.options.outage_at:
                self.go_down()
            return reply

    def go_down(self) -> None:
        """All at once, as a crash would. A bank that drops request after request halts a batch."""
        for each in self.sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self.down.set()

    def look_up(self, reference: str) -> Reply:
        with self.lock:
            return 200, {"data": [{"id": each} for each in self.transfers.get(reference, [])]}


class Teller(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1  # so that an outage parts no reply from its headers
    bank: Bank

    def handle(self) -> None:
        with self.bank.lock:
            self.bank.sockets = [*(s for s in self.bank.sockets if s.fileno() >= 0), self.connection]
        super().handle()

    def serve(self) -> None:
        options, url = self.bank.options, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.bank.down.is_set():
            raise ConnectionAbortedError
        if self.headers["Authorization"] != f"Bearer {os.environ['BANK_TOKEN']}":
            self.reply(401, {"error": "wrong token"})
        elif url.path != "/transfers":
            self.reply(404, {"error": "no such path"})
        elif self.command == "GET":
            self.reply(*self.bank.look_up(parse_qs(url.query).get("reference", [""])[0]))
        else:
            reply = self.bank.pay(body, self.headers.get("Idempotency-Key", ""))
            time.sleep(options.delay)
            if random.random() < options.drop or self.bank.down.is_set():
                raise ConnectionAbortedError  # the money has moved, and the client never hears
            self.reply(*reply)

    do_GET = do_POST = serve

    def reply(self, status: int, content: dict[str, object]) -> None:
        body = json.dumps(content).encode() + b"\n"
        self.send_response_only(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class Branch(ThreadingHTTPServer):
    request_queue_size = 512

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(error := sys.exc_info()[1], ConnectionError):
            print(f"bank: {error!r}", file=sys.stderr)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--port", type=int, default=8400, help="0 for any that is free (default: 8400)")
    add("--delay", type=float, default=0, metavar="SECONDS", help="between paying and replying")
    add("--drop", type=float, default=0, metavar="SHARE", help="of replies to lose, such as 0.05")
    add("--outage-at", type=int, metavar="N", help="go down for 2 s at the Nth payment")
    add("--ignore-keys", action="store_true", help="pay again for a repeated Idempotency-Key")
    if not os.environ.get("BANK_TOKEN"):
        parser.error("set BANK_TOKEN to any text, here and for atmost")
    return parser.parse_args()


def main() -> None:
    bank = Teller.bank = Bank(parse_arguments())
    holder = socket.socket()  # keeps the port ours during an outage, and refuses all who call
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", bank.options.port))
    while True:
        with Branch(holder.getsockname(), Teller) as branch:
            bank.sockets = [branch.socket]
            threading.Thread(target=branch.serve_forever, args=(0.02,), daemon=True).start()
            print(f"bank: open at http://127.0.0.1:{branch.server_port}", flush=True)
            bank.down.wait()
            branch.shutdown()
        print("bank: down", flush=True)
        time.sleep(2)
        bank.down.clear()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        pass
    except OSError as failure:
        sys.exit(f"bank: {failure}")
