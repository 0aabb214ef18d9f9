"""The example in config/examples/mail, against a real SMTP server on loopback."""

import asyncio
import csv
import email
import email.policy
import shutil
import socket

import pytest
from aiosmtpd.controller import Controller
from harness import SOURCE
from programs import verdicts


class Mailbox:
    """Treats a mail as the local part of its recipient says."""

    def __init__(self):
        self.mails = []
        self.peers = set()

    def recipients(self):
        return [recipient for recipients, _ in self.mails for recipient in recipients]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 no such user"
        if address.startswith("drop-early@"):
            server.transport.abort()
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        who = envelope.rcpt_tos[0].partition("@")[0]
        if who in ("spam", "later"):
            return "554 refused" if who == "spam" else "451 try later"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, message))
        self.peers.add(session.peer)
        if who == "drop-late":
            server.transport.abort()
        if who == "silent":
            await asyncio.Event().wait()
        if who == "then-close":
            asyncio.get_running_loop().call_soon(server.transport.close)
        return "what?" if who == "babble" else "250 queued"


class LoopbackServer(Controller):
    """Listens on a socket that is bound already, so that no other test can take the port."""

    def __init__(self, mailbox, listener):
        super().__init__(mailbox, *listener.getsockname(), ready_timeout=60, server_hostname="test")
        self.listener = listener

    def _create_server(self):
        return self.loop.create_server(self._factory_invoker, sock=self.listener)


@pytest.fixture
def listener(site):
    """The example, copied into the site, and a port for it on which nobody listens yet."""
    shutil.copytree(SOURCE / "config/examples/mail", site.path, dirs_exist_ok=True)
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        job = (site.path / "invoices.toml").read_text()
        assert 'SMTP_PORT = "8025"' in job
        job = job.replace('"8025"', f'"{bound.getsockname()[1]}"')
        site.write("invoices.toml", job.replace('"invoice-mails"', '"batch"'))
        yield bound


@pytest.fixture
def mailbox(listener):
    server = LoopbackServer(Mailbox(), listener)
    server.start()
    yield server.handler
    server.stop()


def send(site, rows, code):
    """Runs the example on (name, address) pairs, in order."""
    with (site.path / "invoices.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["invoice", "name", "email", "amount"])
        writer.writerows([n, *row, "1 EUR"] for n, row in enumerate(rows, 1))
    job = site.path / "invoices.toml"
    job.write_text(job.read_text().replace("max_parallel = 2", "max_parallel = 1"))
    site.atmost("run", job, code=code)


def to(*names):
    return [("Customer", f"{name}@example.org") for name in names]


def test_the_example_sends_each_mail_once_however_often_it_is_run(site, mailbox):
    for _ in range(2):
        site.atmost("run", "invoices.toml")
    mails = {message["Subject"]: (to, message) for to, message in mailbox.mails}
    assert len(mailbox.mails) == len(mails) == 3
    recipients, message = mails["Invoice A-103"]
    assert recipients == ["cafe@example.net"]
    assert message["To"] == "Café Exemple <cafe@example.net>"
    assert "Dear Café Exemple" in message.get_content() and "42.10 EUR" in message.get_content()
    assert message["Message-ID"].strip() in site.atmost("logs", "batch", "A-103").stdout


def test_a_refusal_or_an_early_break_is_a_certain_not_sent(site, mailbox):
    send(site, to("unknown", "a", "spam", "later", "drop-early", "b"), code=1)
    assert verdicts(site) == ["failed", "succeeded", "failed", "failed", "failed", "succeeded"]
    assert mailbox.recipients() == ["a@example.org", "b@example.org"]
    assert "no such user" in site.atmost("logs", "batch", 1).stdout


def test_a_mail_without_a_verdict_is_in_doubt_and_is_not_sent_again(site, mailbox):
    site.env["SMTP_TIMEOUT"] = "2"
    rows = to("drop-late", "babble", "silent", "a")
    for _ in range(2):
        send(site, rows, code=3)
    assert verdicts(site) == ["handler-died"] * 3 + ["succeeded"]
    assert mailbox.recipients() == [address for _, address in rows]
    assert "may have been sent" in site.atmost("logs", "batch", 1).stdout


def test_a_connection_is_kept_until_the_server_closes_it(site, mailbox):
    send(site, to("a", "then-close", "b", "c"), code=0)
    assert (len(mailbox.mails), len(mailbox.peers)) == (4, 2)


def test_a_server_that_is_down_fails_the_jobs(site, listener):
    site.atmost("run", "invoices.toml", code=1)
    assert verdicts(site) == ["failed"] * 3
    assert "ConnectionRefusedError" in site.atmost("logs", "batch", "A-101").stdout


def test_a_password_is_not_sent_in_the_clear(site, mailbox):
    site.env.update(SMTP_USER="billing", SMTP_PASSWORD="made-up")
    send(site, to("a"), code=1)
    assert "needs SMTP_STARTTLS" in site.atmost("logs", "batch", 1).stdout


def test_a_row_cannot_add_a_header_or_a_recipient(site, mailbox):
    bad = [
        ("X\r\nBcc: other@example.org", "a@example.org"),
        ("=?utf-8?q?X=0D=0ABcc:_other@example.org?=", "a@example.org"),
        ("X", "a@example.org\r\nRCPT TO:<other@example.org>"),
        ("X", "a@example.org, other@example.org"),
        ("X", "a@"),
        ("X", ""),
    ]
    odd = 'X" <other@example.org>, "Y'
    send(site, [*bad, (odd, "b@example.org")], code=1)
    assert verdicts(site) == ["failed"] * len(bad) + ["succeeded"]
    [(recipients, message)] = mailbox.mails
    assert recipients == ["b@example.org"]
    assert [(to.display_name, to.username) for to in message["To"].addresses] == [(odd, "b")]
