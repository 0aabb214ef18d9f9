"""The example in config/examples/mail, against a real SMTP server on loopback."""

import asyncio
import base64
import csv
import email
import email.policy
import shutil
import socket
import ssl
import subprocess
import tomllib

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from harness import SOURCE, until
from programs import logs, verdicts


class Mailbox:
    """Treats a mail as the local part of its recipient says."""

    def __init__(self):
        self.mails = []
        self.peers = set()
        self.put_off = set()
        self.quits = 0

    def first_time(self, address):
        first = address not in self.put_off
        self.put_off.add(address)
        return first

    async def handle_QUIT(self, server, session, envelope):
        self.quits += 1
        return "221 bye"

    def recipients(self):
        return [recipient for recipients, _ in self.mails for recipient in recipients]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 no such user"
        if address.startswith("greylisted@") and self.first_time(address):
            return "450 come back"
        if address.startswith("drop-early@") and self.first_time(address):
            server.transport.abort()
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        who = envelope.rcpt_tos[0].partition("@")[0]
        if who == "spam" or (who == "later" and self.first_time(who)):
            return "554 refused" if who == "spam" else "451 try later"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, message))
        self.peers.add(session.peer)
        if who == "drop-late":
            server.transport.abort()
        if who == "silent":
            await asyncio.Event().wait()
        if who == "slow":
            await asyncio.sleep(2)
        if who == "long-winded":
            return "250 " + "a" * 10000
        if who == "then-close":
            asyncio.get_running_loop().call_soon(server.transport.close)
        return "what?" if who == "babble" else "250 queued"


class LoopbackServer(Controller):
    """Listens on a socket that is bound already, so that no other test can take the port."""

    def __init__(self, mailbox, listener, **options):
        address = listener.getsockname()
        super().__init__(mailbox, *address, ready_timeout=60, server_hostname="test", **options)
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


def send(site, rows, code, amount="1 EUR"):
    """Runs the example on (name, address) pairs, in order."""
    with (site.path / "invoices.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["invoice", "name", "email", "amount"])
        writer.writerows([n, *row, amount] for n, row in enumerate(rows, 1))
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


def test_a_5xx_fails_the_job(site, mailbox):
    send(site, to("unknown", "a", "spam", "b"), code=1)
    assert verdicts(site) == ["failed", "succeeded", "failed", "succeeded"]
    assert mailbox.recipients() == ["a@example.org", "b@example.org"]
    assert "no such user" in logs(site, 1)


@pytest.mark.parametrize("who", ["greylisted", "later", "drop-early"])
def test_a_4xx_or_an_early_break_is_tried_later_and_sent_once(site, mailbox, who):
    send(site, to(who, "a"), code=0)
    assert mailbox.recipients() == [f"{who}@example.org", "a@example.org"]
    assert [job["attempt"] for job in site.jobs().values()] == [2, 1]


def test_a_mail_without_a_verdict_is_in_doubt_and_is_not_sent_again(site, mailbox):
    site.env["SMTP_VERDICT_TIMEOUT"] = "3"
    rows = to("drop-late", "babble", "long-winded", "silent", "a")
    for _ in range(2):
        send(site, rows, code=3)
    assert verdicts(site) == ["no-verdict"] * 4 + ["succeeded"]
    assert mailbox.recipients() == [address for _, address in rows]
    assert "may have been sent" in site.atmost("logs", "batch", 1).stdout


def test_a_connection_is_kept_until_the_server_closes_it(site, mailbox):
    send(site, to("a", "then-close", "b", "c"), code=0)
    assert (len(mailbox.mails), len(mailbox.peers)) == (4, 2)


def test_a_slow_verdict_is_waited_for_and_the_session_ends_with_quit(site, mailbox):
    site.env["SMTP_TIMEOUT"] = "1"
    send(site, to("slow"), code=0)
    assert mailbox.recipients() == ["slow@example.org"]
    until(lambda: mailbox.quits, "QUIT")
    timeout = tomllib.loads((site.path / "invoices.toml").read_text())["timeout"]
    assert int(timeout.removesuffix("m")) > 10


def test_the_mails_wait_for_a_server_that_is_down(site, listener):
    run = site.start("run", "invoices.toml")
    until(lambda: site.counts() and any((job["attempt"] or 0) > 1 for job in site.jobs().values()), "a try")
    assert site.counts().keys() <= {"pending", "running"}
    server = LoopbackServer(Mailbox(), listener)
    server.start()
    try:
        site.finish(run)
    finally:
        server.stop()
    assert len(server.handler.recipients()) == len(set(server.handler.recipients())) == 3


@pytest.mark.parametrize("password, right", [("pässwörd", True), ("pässwörd", False), ("sword", False)])
def test_a_password_reaches_the_server_and_no_log(site, listener, password, right):
    subprocess.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem".split(),
        cwd=site.path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(site.path / "cert.pem", site.path / "key.pem")
    heard = []

    def authenticate(server, session, envelope, mechanism, data):
        heard.append(data.password.decode())
        echo = f"535 {base64.b64encode(data.password).decode()} or {ascii(heard[-1])} is wrong"
        return AuthResult(success=right, handled=False, message=None if right else echo)

    site.env.update(SMTP_STARTTLS="1", SMTP_USER="billing", SMTP_PASSWORD=password,
                    SSL_CERT_FILE=str(site.path / "cert.pem"))
    server = LoopbackServer(Mailbox(), listener, tls_context=tls, authenticator=authenticate)
    server.start()
    try:
        send(site, to("a"), code=0 if right else 1)
    finally:
        server.stop()
    secrets = (password, ascii(password), base64.b64encode(password.encode()).decode())
    assert [secret for secret in secrets if secret in logs(site, 1)] == []
    assert set(heard) == {password} and len(server.handler.mails) == right
    assert right or "535 the login was refused" in logs(site, 1)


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
        ("X", "d@[1.2.3.4"),
        ("X", "é@example.org"),
    ]
    odd = 'X" <other@example.org>, "Y'
    send(site, [*bad, (odd, "b@example.org")], code=1)
    assert verdicts(site) == ["failed"] * len(bad) + ["succeeded"]
    [(recipients, message)] = mailbox.mails
    assert recipients == ["b@example.org"]
    assert [(to.display_name, to.username) for to in message["To"].addresses] == [(odd, "b")]


def test_a_long_name_with_commas_is_one_recipient(site, mailbox):
    firm = "Flour, Yeast, Salt and Water, Bakers and Confectioners to the Trade, Accounts Payable"
    names = [firm, firm.replace("Salt", "Café"), firm * 20]
    send(site, [(name, "a@example.org") for name in names], code=0)
    for name, (_, message) in zip(names, mailbox.mails, strict=True):
        [address] = message["To"].addresses
        assert address.addr_spec == "a@example.org"
        # This parser puts a space between encoded words.
        assert address.display_name.replace(" ", "") == name.replace(" ", "")
        assert f"Dear {name}," in message.get_content()


def test_a_lone_dot_does_not_end_the_message(site, mailbox):
    send(site, to("a"), code=0, amount="1\r\n.\r\nQUIT\r.\r2")
    [(_, message)] = mailbox.mails
    assert message.get_content().splitlines()[-4:] == [".", "QUIT", ".", "2."]
