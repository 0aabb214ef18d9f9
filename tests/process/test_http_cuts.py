"""A connection is cut at every byte, in both directions. No request arrives twice."""

import collections
import contextlib
import re
import select
import socket

import pytest
from http_servers import FULL_SIZE, Listener, api, check_arrivals, http_job, nginx, reset, response  # noqa: F401

REPLY = response(201, '{"id":"tr_1"}')


class Cutter(Listener):
    """Makes each cut once on a fresh connection and once on a reused one. It looks at a request
    before it takes any of it, so even one that is cut at its first byte counts as arrived."""

    def __init__(self):
        super().__init__()
        self.arrivals = collections.Counter()
        self.cuts = None  # still to make, by whether the connection is reused
        self.made = {}  # by key

    def serve(self, connection):
        reused = False
        while request := connection.recv(4096, socket.MSG_PEEK):
            if not request.endswith(b"}"):
                continue
            key = re.match(rb"POST /pay/(\d+)", request)[1].decode()
            self.arrivals[key] += 1
            if self.cuts is None:
                self.cuts = [[(at - len(request), abrupt) for at in range(len(request) + len(REPLY) + 1) for abrupt in (False, True)]
                             for _ in range(2)]
            if not self.cuts[reused]:
                connection.recv(len(request))
                connection.sendall(REPLY)
                reused = True
                continue
            replied, abrupt = self.made[key] = self.cuts[reused].pop()
            connection.recv(len(request) + min(replied, 0))
            if replied == len(REPLY):  # or the next request might race with the close, and be lost
                connection.sendall(response(201, '{"id":"tr_1"}', Connection="close"))
            else:
                connection.sendall(REPLY[:max(replied, 0)])
            return reset(connection) if abrupt else None


def test_a_cut_at_every_byte_of_request_and_reply(site):
    site.write("rows.csv", "n\n" + "".join(f"{n}\n" for n in range(1000, 3000)))
    with contextlib.closing(Cutter().open()) as server:
        job = http_job(site, server.url, {"json": {"n": "{n}"}}, input="rows.csv", key="{n}", max_parallel=1, halt_streak=0)
        site.atmost("run", job, code=3)
    assert server.cuts == [[], []] and len(server.arrivals) == 2000
    doubts = check_arrivals(site, server.arrivals)
    head = REPLY.index(b"\r\n\r\n") + 4
    assert {key for key, (replied, _) in server.made.items() if replied < head} <= set(doubts) <= server.made.keys()
    assert [key for key in doubts if server.made[key][0] >= head and not server.made[key][1]] == []
    print(len(server.made), "cuts,", len(doubts), "in doubt")


def test_a_cut_while_a_long_body_is_still_leaving(site):
    class Early(Listener):
        keys = []

        def serve(self, connection):
            with connection.makefile("rb") as stream:
                self.keys.append(re.match(rb"POST /pay/(\d+)", stream.readline())[1].decode())
                stream.read(int(self.keys[-1]) * 30_000)
            reset(connection)

    with contextlib.closing(Early().open()) as server:
        site.write("rows.csv", "n,text\n" + "".join(f"{n},{'x' * 100_000}\n" for n in range(4)))
        site.atmost("run", http_job(site, server.url, {"json": ["{text}"] * 100}, input="rows.csv", key="{n}"), code=3)
    assert len(check_arrivals(site, collections.Counter(server.keys))) == len(server.keys) == 4


class CuttingRelay(Listener):
    """Passes bytes on to `port`, and ends each connection at the next of `cuts`: a direction (0 for
    the client's) and a count of bytes. Without any, it notes where each direction turned."""

    def __init__(self, port):
        super().__init__()
        self.behind = port
        self.cuts = []
        self.turns = []

    def serve(self, client):
        cut = self.cuts.pop() if self.cuts else None
        passed = [0, 0]
        with socket.create_connection(("127.0.0.1", self.behind)) as server:
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            ends = [client, server]
            while True:
                side = ends.index(select.select(ends, [], [])[0][0])
                if not (data := ends[side].recv(65536)):
                    return cut and self.cuts.append(cut)
                if cut and cut[0] == side and passed[side] + len(data) > cut[1]:
                    return ends[1 - side].sendall(data[:cut[1] - passed[side]])
                self.turns.append((side, tuple(passed)))
                passed[side] += len(data)
                self.totals = passed
                ends[1 - side].sendall(data)


@pytest.mark.parametrize("protocol", ["HTTP/1.1", "HTTP/2.0"])
def test_a_cut_at_every_byte_under_tls(site, api, nginx, protocol):
    nginx.open(protocol=protocol)
    with contextlib.closing(CuttingRelay(nginx.port).open()) as relay:
        def run(count, code):
            http = {"json": {"n": "{n}"}, "ca_file": "server.pem"}
            site.atmost("run", http_job(site, f"https://127.0.0.1:{relay.port}", http, count=count, max_parallel=1, halt_streak=0), code=code)

        run(2, 0)  # a request on a fresh connection and one on a reused one, to measure them
        handshake = next(passed for side, passed in relay.turns if side == 0 and passed[1] > 0)
        # A cut within the handshake costs a pause of a second, so those are sampled. Its length
        # varies by a few bytes with the signature.
        cuts = [(side, at) for side in (0, 1) for at in range(handshake[side], relay.totals[side] + 8, 1 if FULL_SIZE else 23)]
        for place, at in enumerate(range(0, min(handshake), 50 if FULL_SIZE else 1000)):
            cuts.insert(place * 20, (place % 2, at))
        relay.cuts = list(cuts)
        run(3 * len(cuts), 3)
        assert relay.cuts == []
    doubts = check_arrivals(site, api.arrivals())
    assert len(doubts) <= len(cuts) and api.arrivals().keys() & set(doubts)
    assert {line[1] for line in nginx.logged() if line[0] == "201"} == {protocol}
    print(len(cuts), "cuts,", len(doubts), "in doubt,", len(api.arrivals().keys() & set(doubts)), "of which arrived")
