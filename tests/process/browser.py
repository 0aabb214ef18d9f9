"""Headless Chromium, which talks to nothing but the pages that it is pointed at."""

import contextlib
import os

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

FLAGS = """headless disable-gpu disable-quic no-first-run disable-background-networking
disable-component-update disable-sync""".split()


@contextlib.contextmanager
def chromium(profile):
    """`profile` is a new folder for it."""
    options = webdriver.ChromeOptions()
    for flag in [*FLAGS, f"user-data-dir={profile}", *(["no-sandbox"] if os.geteuid() == 0 else [])]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    browser = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)
    try:
        yield browser
    finally:
        browser.quit()


def set_width(browser, pixels):
    metrics = {"width": pixels, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
