"""Starts `atmost ui` on a Site, and uses its pages as a browser with scripts off would."""

import html.parser
import http.client
import re
import urllib.parse

from harness import EFFECT, PATIENCE, until

# On their first attempt, jobs whose key ends in 3 kill their worker before their effect, and those
# ending in 7 after it.
KILLS = f"""die() {{ [ "$ATMOST_ATTEMPT" != 1 ] || {{ kill -9 $PPID; exec sleep 100; }}; }}
    case "$ATMOST_KEY" in *3) die;; esac; {EFFECT}; case "$ATMOST_KEY" in *7) die;; esac"""


class Page(html.parser.HTMLParser):
    """Its text, its elements as (tag, attributes), its links by their text, and its forms."""

    def __init__(self, source, ui=None):
        super().__init__()
        self.ui, self.source = ui, source
        self.elements, self.links, self.forms, self.words = [], {}, [], []
        self.feed(source)
        self.text = re.sub(r"\s+", " ", " ".join(self.words))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.elements.append((tag, attributes))
        if tag == "form":
            self.forms.append({"action": attributes.get("action"), "hidden": [], "boxes": {}, "buttons": []})
        elif attributes.get("type") == "hidden":
            self.forms[-1]["hidden"].append((attributes["name"], attributes["value"]))
        elif attributes.get("name") == "job":
            self.forms[-1]["boxes"][attributes["aria-label"].removeprefix("Select ")] = attributes["value"]
        elif attributes.get("name") == "do":
            self.forms[-1]["buttons"].append(attributes["value"])

    def handle_data(self, data):
        tag, attributes = self.elements[-1] if self.elements else ("", {})
        if tag == "a":
            self.links.setdefault(data.strip(), attributes["href"])
        if tag != "style":
            self.words.append(data)

    def follow(self, text):
        return self.ui.get(self.links[text])

    def keys(self):
        return [text for text, href in self.links.items() if text and href.startswith("job?")]

    def press(self, button, *keys, status=200):
        """Ticks these jobs, and presses that button of their form; with no keys, of a form without boxes."""
        [form] = [
            form
            for form in self.forms
            if button in form["buttons"] and (set(keys) <= form["boxes"].keys() if keys else not form["boxes"])
        ]
        ticked = [("job", form["boxes"][key]) for key in keys]
        return self.ui.post(form["action"], [*form["hidden"], *ticked, ("do", button)], status=status)

    def confirm(self, reason="checked", status=200):
        [form] = self.forms
        return self.ui.post(form["action"], [*form["hidden"], ("reason", reason)], status=status)


class Ui:
    def __init__(self, site, *words, **options):
        self.process = site.start("ui", *words, **options)

        def printed():
            assert self.process.poll() is None, self.process.log.read_text()
            return re.fullmatch(r"(http://127\.0\.0\.1:(\d+))(/[0-9a-f]{32}/)\n", self.process.log.read_text())

        found = until(printed, "the address")
        self.address, self.origin, self.port, self.root = found[0].strip(), found[1], int(found[2]), found[3]

    def ask(self, method, path, body=None, headers=()):
        """The response, with its whole `body`. A header that is None is left out."""
        sent = {"Origin": self.origin, "Content-Type": "application/x-www-form-urlencoded"} if body else {}
        sent = {name: value for name, value in {**sent, **dict(headers)}.items() if value is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, body, sent)
            response = connection.getresponse()
            response.body = response.read().decode()
            return response
        finally:
            connection.close()

    def page(self, method, path, body, status):
        response = self.ask(method, self.root + path.removeprefix("./"), body)
        page = Page(response.body, self)
        assert response.status == status, page.text
        return page

    def get(self, path="batch?name=batch", status=200):
        return self.page("GET", path, None, status)

    def post(self, path, fields, status=200):
        return self.page("POST", path, urllib.parse.urlencode(fields), status)


def report(site, name="batch", **options):
    return Page(site.atmost("report", name, **options).stdout)
