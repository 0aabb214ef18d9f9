#!/usr/bin/env python3
"""An atmost handler that sends one mail for each row, and says "not sent" only when it is sure.

A server can deliver only once it has the whole message. So any trouble before the message goes out
is a certain "not sent", as is a refusal by the server: the job fails, and is safe to retry. If the
message went out and no verdict came back, nobody knows. The handler then exits without an answer,
which leaves the job in doubt.

Columns: email, name, invoice, amount. Variables: MAIL_FROM, SMTP_HOST, SMTP_PORT, SMTP_TIMEOUT (in
seconds), and for a server that wants them SMTP_STARTTLS=1, SMTP_USER and SMTP_PASSWORD.
"""

import email.errors
import email.policy
import email.utils
import hashlib
import json
import os
import smtplib
import ssl
import sys
from email.headerregistry import Address
from email.message import EmailMessage


class NotSent(Exception):
    """The mail has certainly not been accepted."""


def compose(key: str, row: dict[str, str], sender: Address) -> tuple[str, bytes]:
    """The one recipient, and the message. A row is data: it cannot add a header or a recipient."""
    try:
        for column in ("email", "name", "invoice"):
            # "=?" opens an encoded word, which the email package decodes, even to a line break.
            if "=?" in row[column] or len((row[column] + ".").splitlines()) > 1:
                raise ValueError(f"{column} holds a line break or an encoded word")
        recipient = Address(row["name"], addr_spec=row["email"].strip())
        recipient.addr_spec.encode("ascii")
        message = EmailMessage(email.policy.SMTP.clone(cte_type="7bit"))
        message["From"] = sender
        message["To"] = recipient
        message["Subject"] = f"Invoice {row['invoice']}"
        message["Date"] = email.utils.localtime()
        # The same on every attempt, so that the server's log can settle a job that is in doubt.
        digest = hashlib.sha256(f"{os.environ['ATMOST_BATCH']}\0{key}".encode()).hexdigest()
        message["Message-ID"] = message_id = f"<{digest[:32]}@{sender.domain}>"
        message.set_content(f"Dear {row['name']},\n\nYour invoice comes to {row['amount']}.\n")
        print(f"Message-ID: {message_id}", file=sys.stderr)
        return recipient.addr_spec, message.as_bytes()
    except (LookupError, ValueError, email.errors.MessageError) as error:
        raise NotSent(f"bad row: {error!r}") from error


class Mailer:
    """Keeps one connection for many mails."""

    def __init__(self) -> None:
        self.smtp: smtplib.SMTP | None = None

    def connect(self) -> smtplib.SMTP:
        self.smtp = smtplib.SMTP(
            os.environ.get("SMTP_HOST", "localhost"),
            int(os.environ.get("SMTP_PORT", "25")),
            timeout=float(os.environ.get("SMTP_TIMEOUT", "60")),
        )
        if os.environ.get("SMTP_STARTTLS") == "1":
            self.smtp.starttls(context=ssl.create_default_context())
        if "SMTP_USER" in os.environ:
            if not isinstance(self.smtp.sock, ssl.SSLSocket):
                raise smtplib.SMTPException("a password needs SMTP_STARTTLS=1")
            self.smtp.login(os.environ["SMTP_USER"], os.environ["SMTP_PASSWORD"])
        self.smtp.ehlo_or_helo_if_needed()
        return self.smtp

    def hang_up(self) -> None:
        if self.smtp:
            self.smtp.close()
        self.smtp = None

    def address(self, sender: str, recipient: str) -> smtplib.SMTP:
        """Everything before the message. It has no effect, so it is safe to try twice."""
        kept = self.smtp
        try:
            smtp = kept or self.connect()
            code, text = smtp.mail(sender)
            if code == 250:
                code, text = smtp.rcpt(recipient)
            if code not in (250, 251):
                raise smtplib.SMTPResponseException(code, text)
            return smtp
        except (OSError, ValueError) as error:  # smtplib's errors are OSErrors
            self.hang_up()
            if kept:  # the server may just have tired of this connection
                return self.address(sender, recipient)
            raise NotSent(repr(error)) from error

    def send(self, sender: str, recipient: str, message: bytes) -> str:
        """Returns the server's receipt. Any exception but NotSent means that nobody knows."""
        smtp = self.address(sender, recipient)
        try:
            code, text = smtp.data(message)
        except smtplib.SMTPDataError as error:  # DATA itself was refused: the message never left
            self.hang_up()
            raise NotSent(repr(error)) from error
        reply = f"{code} {text.decode(errors='replace')}"
        if 400 <= code < 600:
            self.hang_up()
            raise NotSent(reply)
        if code != 250:
            raise smtplib.SMTPException(f"neither a yes nor a no: {reply}")
        return reply


def main() -> None:
    sender = Address(addr_spec=os.environ["MAIL_FROM"])
    mailer = Mailer()
    for line in sys.stdin.buffer:
        job = json.loads(line)
        try:
            recipient, message = compose(job["key"], job["row"], sender)
            ok, output = True, f"sent: {mailer.send(sender.addr_spec, recipient, message)}\n"
        except NotSent as error:
            ok, output = False, f"not sent: {error}\n"
        except OSError as error:
            sys.exit(f"may have been sent: {error!r}")
        print(json.dumps({"key": job["key"], "ok": ok, "output": output}), flush=True)
    mailer.hang_up()


if __name__ == "__main__":
    main()
