"""An operator's session in a real browser. It is one test, because Chromium is slow to start."""

import csv

from browser import chromium, set_width
from harness import EFFECT, PATIENCE, until
from pages import Ui
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait


def markup(place):
    return f"""</pre></title>"'><img class=live src=x onerror="alert(1)"><script>alert(2)</script>{place}"""


PAID, UNPAID = "paid " + markup("key"), "unpaid"
# On their first attempt these two say who their worker is, and wait to be killed.
JOB = f"""hang() {{ [ "$ATMOST_ATTEMPT" != 1 ] || {{ echo "$SAY"; echo $PPID >> hung; exec sleep 1000; }}; }}
    [ "$ATMOST_KEY" != unpaid ] || hang; {EFFECT}; case "$ATMOST_KEY" in paid*) hang;; esac"""


def await_text(browser, text):
    def shown(_):
        return text in browser.find_element(By.TAG_NAME, "body").text

    # An element goes stale when the next page comes.
    WebDriverWait(browser, PATIENCE, 0.1, [WebDriverException]).until(shown, f"waiting for {text!r}")


def check_page(browser, *places):
    text = browser.find_element(By.TAG_NAME, "main").text
    assert [place for place in places if markup(place) not in text] == []
    assert browser.find_elements(By.CSS_SELECTOR, ".live, body script") == []
    set_width(browser, 360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    set_width(browser, 1100)
    assert browser.get_log("browser") == []


def press(browser, label):
    browser.find_element(By.XPATH, f"//button[starts-with(., '{label}')]").send_keys(Keys.ENTER)


def give_reason(browser, reason, outcome):
    until(lambda: browser.switch_to.active_element.get_attribute("id") == "reason", "the focus")
    browser.switch_to.active_element.send_keys(reason, Keys.ENTER)
    await_text(browser, outcome)
    check_page(browser)
    browser.find_element(By.PARTIAL_LINK_TEXT, "Back to").send_keys(Keys.ENTER)
    await_text(browser, "What needs a person")


def test_doubts_are_found_and_settled_by_keyboard(site):
    keys = ["first", PAID, UNPAID, "last"]
    with (site.path / "rows.csv").open("w") as file:
        csv.writer(file).writerows([["id", "note"], *([key, markup("value")] for key in keys)])
    job = site.job(input="rows.csv", key="{id}", shell=JOB, env={"SAY": markup("output")})
    run = site.start("run", job, "-j", 3)
    until(lambda: len(site.lines("hung")) == 2 and site.counts().get("succeeded") == 2)

    with chromium(site.path / "profile") as browser:
        browser.get(Ui(site).address)
        browser.find_element(By.LINK_TEXT, "batch").send_keys(Keys.ENTER)
        await_text(browser, "Running: 2 of 4 jobs succeeded")
        for worker in site.lines("hung"):
            assert site.signal(int(worker))
        site.finish(run, code=3)
        await_text(browser, "2 in doubt: worker killed")  # with no reload
        check_page(browser, "key", "value", "output")
        boxes = browser.find_elements(By.CSS_SELECTOR, "#attention [name=job]")
        assert [box.accessible_name for box in boxes] == [f"Select {PAID}", f"Select {UNPAID}"]

        # A selection outlasts the updates.
        boxes[0].send_keys(Keys.SPACE)
        site.atmost("pause", "batch")
        await_text(browser, "Resume…")
        site.atmost("resume", "batch")
        press(browser, "Resolve as succeeded")
        await_text(browser, "Nothing is run.")
        check_page(browser, "key", "value")
        give_reason(browser, markup("reason"), "1 settled as succeeded")

        browser.find_element(By.LINK_TEXT, UNPAID).send_keys(Keys.ENTER)
        await_text(browser, "Attempt 1: in doubt")
        check_page(browser, "value", "output")
        press(browser, "Retry")
        await_text(browser, "may have had its effect already")
        give_reason(browser, "not on the statement", "1 made pending")

        site.atmost("run", job)
        await_text(browser, "All 4 jobs succeeded.")
        check_page(browser, "reason")

        browser.find_element(By.LINK_TEXT, "Search the jobs").send_keys(Keys.ENTER)
        await_text(browser, "Jobs of batch")
        browser.find_element(By.NAME, "q").send_keys(markup("KEY"), Keys.ENTER)
        until(lambda: len(browser.find_elements(By.CSS_SELECTOR, "tbody tr")) == 1, "one match")
        check_page(browser, "key", "value")

        browser.get(site.write("report.html", site.atmost("report", "batch").stdout).as_uri())
        check_page(browser, "reason")

    assert site.effects() == dict.fromkeys(keys, 1) and site.check_promise() == []
    for key, story in [
        (PAID, ["in-doubt (worker-died)", "settled as succeeded; reason: " + markup("reason")]),
        (UNPAID, ["in-doubt (worker-died)", "made pending; reason: not on the statement", "attempt 2"]),
    ]:
        lines = site.atmost("history", "batch", key).stdout.splitlines()[2:]
        lines = [line for line in lines if "paused" not in line and "resumed" not in line]
        assert all(words in line for words, line in zip(story, lines, strict=True)), lines
