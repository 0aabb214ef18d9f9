"""A proxy on loopback in front of a PostgreSQL socket, which delays, holds up or cuts statements."""

import contextlib
import socket
import struct
import threading
import time

SYNC = b"S\0\0\0\4"
FLUSH = b"H\0\0\0\4"


def read_exactly(source, size):
    data = source.recv(size, socket.MSG_WAITALL) if size else b""
    if len(data) < size:
        raise ConnectionError
    return data


def read_until(source, last_kinds):
    """Whole messages, up to and with the first of one of those kinds."""
    messages = []
    while not messages or messages[-1][0] not in last_kinds:
        head = read_exactly(source, 5)
        messages.append(head + read_exactly(source, struct.unpack("!I", head[1:])[0] - 4))
    return b"".join(messages)


class DatabaseProxy:
    """For a client that needs no password, and sends one statement at a time.

    `cut` is asked about each statement, and may answer with where to break the connection:
    "before" the server has it; "in" it, when the client has the rows but nothing is committed; or
    "after" the commit, of which the client hears nothing.
    """

    def __init__(self, target, delay=0.0):
        self.target = target
        self.delay = delay  # there and back
        self.cut = lambda statement: None
        self.flowing = threading.Event()  # while it is clear, statements wait
        self.flowing.set()
        self.answer_times = []  # the server's seconds for each statement
        self.listener = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=self.accept, daemon=True).start()

    def url(self, database, user="payer"):
        port = self.listener.getsockname()[1]
        return f"postgresql://{user}@127.0.0.1:{port}/{database}?sslmode=disable&gssencmode=disable"

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.serve, args=self.listener.accept()[:1], daemon=True).start()

    def serve(self, client):
        with client, socket.socket(socket.AF_UNIX) as server, contextlib.suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.connect(str(self.target))
            size = read_exactly(client, 4)
            server.sendall(size + read_exactly(client, struct.unpack("!I", size)[0] - 4))
            client.sendall(read_until(server, b"ZE"))
            while self.relay(read_until(client, b"SQX"), client, server):
                pass

    def relay(self, statement, client, server):
        self.flowing.wait()
        where = self.cut(statement)
        if where == "before" or statement[:1] == b"X":
            return False
        time.sleep(self.delay / 2)
        if where == "in" and statement.endswith(SYNC):
            server.sendall(statement[: -len(SYNC)] + FLUSH)
            client.sendall(read_until(server, b"CE"))
            return False
        began = time.monotonic()
        server.sendall(statement)
        if where == "in":
            return False
        answer = read_until(server, b"Z")
        self.answer_times.append(time.monotonic() - began)
        time.sleep(self.delay / 2)
        if where != "after":
            client.sendall(answer)
        return where is None

    def close(self):
        self.flowing.set()
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
