#!/usr/bin/env python3
"""An atmost handler that sends one mail for each row, and says "not sent" only when it is sure.

A server can deliver only once it has the whole message. So any trouble before the message goes out
is a certain "not sent", as is a refusal by the server. If that may pass, as a 4xx or an outage
does, the answer is "later"; otherwise the job fails. If the message went out and no verdict came
back, nobody knows, and the answer leaves the job in doubt.

Columns: email, name, invoice, amount. Variables: MAIL_FROM, SMTP_HOST, SMTP_PORT; in seconds,
SMTP_TIMEOUT for each step and SMTP_VERDICT_TIMEOUT for the last; and for a server that wants them
SMTP_STARTTLS=1, SMTP_USER and SMTP_PASSWORD.
"""

import base64
import contextlib
import email.header
import email.policy
import email.utils
import hashlib
import json
import os
import re
import smtplib
import ssl
import sys
from email.headerregistry import Address
from email.message import EmailMessage


class NotSent(Exception):
    """The mail has certainly not been accepted."""


class Later(NotSent):
    """... and another try may succeed."""


def refusal(code: int, text: str | bytes) -> NotSent:
    words = text if isinstance(text, str) else text.decode(errors="replace")
    return (NotSent if 500 <= code < 600 else Later)(f"{code} {words}")


def to_header(name: str, address: str) -> bytes:
    """Not left to EmailMessage: folding a long name, it drops the quotes around its commas."""
    if name.isascii() and name.isprintable() and len(name) < 300:
        return f"To: {email.utils.formataddr((name, address))}\r\n".encode("ascii")
    words = email.header.Header(name, "utf-8", header_name="To").encode(linesep="\r\n")
    return f"To: {words}\r\n <{address}>\r\n".encode("ascii")


def compose(key: str, row: dict[str, str], sender: Address) -> tuple[str, bytes]:
    """The one recipient, and the message. A row is data: it cannot add a header or a recipient."""
    try:
        for column in ("email", "name", "invoice"):
            # "=?" opens an encoded word, which the email package decodes, even to a line break.
            if "=?" in row[column] or len((row[column] + ".").splitlines()) > 1:
                raise ValueError(f"{column} holds a line break or an encoded word")
        recipient = Address(addr_spec=row["email"].strip()).addr_spec
        # smtplib parses it again, with another parser.
        if "@" not in recipient or email.utils.parseaddr(recipient)[1] != recipient:
            raise ValueError("email is not one address")
        message = EmailMessage(email.policy.SMTP.clone(cte_type="7bit"))
        message["From"] = sender
        message["Subject"] = f"Invoice {row['invoice']}"
        message["Date"] = email.utils.localtime()
        # The same on every attempt, so that the server's log can settle a job that is in doubt.
        digest = hashlib.sha256(f"{os.environ['ATMOST_BATCH']}\0{key}".encode()).hexdigest()
        message["Message-ID"] = message_id = f"<{digest[:32]}@{sender.domain}>"
        message.set_content(f"Dear {row['name']},\n\nYour invoice comes to {row['amount']}.\n")
        print(f"Message-ID: {message_id}", file=sys.stderr)
        return recipient, to_header(row["name"], recipient) + message.as_bytes()
    except Exception as error:  # the email package fails on odd addresses in every sort of way
        raise NotSent(f"bad row: {type(error).__name__}: {error}") from error


def log_in(smtp: smtplib.SMTP) -> None:
    """Passes on no error's text, since ours and the server's may both quote the password."""
    if not isinstance(smtp.sock, ssl.SSLSocket):
        raise NotSent("a password needs SMTP_STARTTLS=1")
    user, password = os.environ["SMTP_USER"], os.environ.get("SMTP_PASSWORD", "")
    try:
        if (user + password).isascii():  # smtplib takes no other
            code, _ = smtp.login(user, password)
        else:
            smtp.ehlo_or_helo_if_needed()
            proof = base64.b64encode(os.fsencode(f"\0{user}\0{password}")).decode()
            code, _ = smtp.docmd("AUTH PLAIN", proof)
    except smtplib.SMTPResponseException as error:
        code = error.smtp_code
    if code not in (235, 503):  # 503: logged in already
        raise refusal(code, "the login was refused")


class Mailer:
    """Keeps one connection for many mails."""

    def __init__(self) -> None:
        self.smtp: smtplib.SMTP | None = None
        self.host = os.environ.get("SMTP_HOST", "localhost")
        self.port = int(os.environ.get("SMTP_PORT", "25"))
        self.timeout = float(os.environ.get("SMTP_TIMEOUT", "60"))
        # RFC 5321 gives a server 10 minutes here, and to give up sooner only makes a doubt.
        self.verdict_timeout = float(os.environ.get("SMTP_VERDICT_TIMEOUT", "600"))

    def connect(self) -> smtplib.SMTP:
        self.smtp = smtplib.SMTP(self.host, self.port, timeout=self.timeout)
        if os.environ.get("SMTP_STARTTLS") == "1":
            self.smtp.starttls(context=ssl.create_default_context())
        if "SMTP_USER" in os.environ:
            log_in(self.smtp)
        self.smtp.ehlo_or_helo_if_needed()
        return self.smtp

    def wait_at_most(self, seconds: float) -> None:
        if self.smtp and self.smtp.sock:
            self.smtp.sock.settimeout(seconds)

    def hang_up(self) -> None:
        if self.smtp:
            with contextlib.suppress(OSError):
                self.wait_at_most(0.5)
                self.smtp.quit()
            self.smtp.close()
        self.smtp = None

    def begin(self, sender: str, recipient: str) -> smtplib.SMTP:
        """Everything before the message. It has no effect, so it is safe to try twice."""
        kept = self.smtp
        try:
            self.wait_at_most(self.timeout)
            smtp = kept or self.connect()
            code, text = smtp.mail(sender)
            if code == 250:
                code, text = smtp.rcpt(recipient)
            if code in (250, 251):
                code, text = smtp.docmd("DATA")
                if code == 354:
                    return smtp
            problem = refusal(code, text)
        except NotSent as error:
            problem = error
        except smtplib.SMTPResponseException as error:
            problem = refusal(error.smtp_code, error.smtp_error)
        except (smtplib.SMTPNotSupportedError, ValueError) as error:  # also a bad certificate
            problem = NotSent(f"{type(error).__name__}: {error}")
        except OSError as error:  # smtplib's other errors too
            problem = Later(f"{type(error).__name__}: {error}")
        self.hang_up()
        if kept:  # the server may just have tired of this connection
            return self.begin(sender, recipient)
        raise problem

    def send(self, sender: str, recipient: str, message: bytes) -> str:
        """Returns the server's receipt. Any exception but NotSent means that nobody knows."""
        smtp = self.begin(sender, recipient)
        self.wait_at_most(self.verdict_timeout)
        smtp.send(re.sub(rb"(?m)^\.", b"..", message) + b".\r\n")
        code, text = smtp.getreply()
        if 400 <= code < 600:
            raise refusal(code, text)
        reply = f"{code} {text.decode(errors='replace')}"
        if code != 250:
            raise smtplib.SMTPException(f"neither a yes nor a no: {reply}")
        return reply


def main() -> None:
    sender = Address(addr_spec=os.environ["MAIL_FROM"])
    mailer = Mailer()
    for line in sys.stdin.buffer:
        job = json.loads(line)
        answer: dict[str, object]
        try:
            recipient, message = compose(job["key"], job["row"], sender)
            receipt = mailer.send(sender.addr_spec, recipient, message)
            answer = {"ok": True, "output": f"sent: {receipt}\n"}
        except Later as error:
            answer = {"ok": False, "retry_after": True, "output": f"not sent yet: {error}\n"}
        except NotSent as error:
            answer = {"ok": False, "output": f"not sent: {error}\n"}
        except OSError as error:
            mailer.hang_up()
            answer = {"ok": None, "output": f"may have been sent: {error}\n"}
        print(json.dumps({"key": job["key"], **answer}), flush=True)
    mailer.hang_up()


if __name__ == "__main__":
    main()
