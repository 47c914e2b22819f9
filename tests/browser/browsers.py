"""Chromium and Firefox under Selenium. Each is given its installed driver, so nothing is downloaded."""

import base64
import shutil
import socket
import subprocess
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.print_page_options import PrintOptions
from selenium.webdriver.support.ui import Select, WebDriverWait

_PATIENCE_SECONDS = 180
_CHROMIUM_FLAGS = [
    "--headless",
    # Its sandbox cannot start as root, or in most containers.
    "--no-sandbox",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--disable-sync",
]
_FIREFOX_OFF = [
    "app.normandy.enabled",
    "browser.region.update.enabled",
    "browser.safebrowsing.malware.enabled",
    "browser.safebrowsing.phishing.enabled",
    "browser.search.update",
    "datareporting.healthreport.uploadEnabled",
    "datareporting.policy.dataSubmissionEnabled",
    "dom.push.connection.enabled",
    "extensions.systemAddon.update.enabled",
    "extensions.update.enabled",
    "media.gmp-manager.updateEnabled",
    "network.captive-portal-service.enabled",
    "network.connectivity-service.enabled",
    "network.proxy.allow_bypass",
    "network.proxy.failover_direct",
]
# A request that the page's own policy blocks never reaches the network, but it would still be a fault.
_WATCH_POLICY = """() => addEventListener(
  "securitypolicyviolation", (event) => console.error(`blocked: ${event.blockedURI}`), true)"""


class Browser:
    """`requests` has every address that a page has asked for, and `faults` its errors and warnings.

    `dead_end` is an address on a socket of this process that accepts nothing.
    """

    def __init__(self, driver, dead_end):
        self.driver, self.dead_end, self.requests, self.faults = driver, dead_end, [], []
        driver.network.add_event_handler("before_request_sent", self._note_request)
        driver.script.add_javascript_error_handler(lambda entry: self.faults.append(entry.text))
        driver.script.add_console_message_handler(self._note_message)
        driver.script.add_preload_script(_WATCH_POLICY)

    def open(self, file, width):
        self.requests.clear()
        self.faults.clear()
        self._set_width(width)
        self.driver.get(file.as_uri())
        self.wait_for("document.body.matches('.drawn.printable')")

    def resize(self, width):
        self._set_width(width)
        widths = "[...document.querySelectorAll('.live .chart')].map((chart) => chart.drawnWidth)"
        fit = "(each) => each === document.querySelector('main').clientWidth"
        self.wait_for(f"innerWidth === {width} && {widths}.every({fit}) && document.body.matches('.drawn')")

    def choose(self, **choices):
        for control, text in choices.items():
            Select(self.driver.find_element("name", control)).select_by_visible_text(text)
        self.wait_for("document.body.matches('.drawn')")

    def find(self, selector):
        """The first such element, scrolled clear of the controls."""
        element = self.driver.find_element("css selector", selector)
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def texts(self, selector):
        return self.run(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
        )

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def print(self, file):
        """To a PDF on A4. Returns the boxes of its words, as `pdftotext` gives them."""
        options = PrintOptions()
        options.page_width, options.page_height, options.shrink_to_fit = 21.0, 29.7, False
        file.write_bytes(base64.b64decode(self.driver.print_page(options)))
        command = [_program("pdftotext"), "-bbox", file, "-"]
        return subprocess.run(command, capture_output=True, check=True, text=True).stdout

    def _set_width(self, width):
        size = {"width": width, "height": 850}
        self.driver.browsing_context.set_viewport(self.driver.current_window_handle, size)

    def wait_for(self, condition):
        WebDriverWait(self.driver, _PATIENCE_SECONDS, 0.1).until(lambda _: self.run(f"return {condition}"))

    def _note_request(self, event):
        request = event["request"] if isinstance(event, dict) else event.request
        if not request["url"].startswith("data:"):
            self.requests.append(request["url"])

    def _note_message(self, entry):
        if entry.level in ("error", "warn"):
            self.faults.append(entry.text)


@contextmanager
def started(name):
    # Whatever the browser still tries by itself goes to this proxy, which accepts nothing.
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        with {"chromium": _chromium, "firefox": _firefox}[name](proxy.getsockname()[1]) as driver:
            yield Browser(driver, "http://{}:{}/".format(*proxy.getsockname()))


def _chromium(proxy_port):
    options = webdriver.ChromeOptions()
    options.binary_location, options.enable_bidi = _program("chromium"), True
    for flag in (*_CHROMIUM_FLAGS, f"--proxy-server=127.0.0.1:{proxy_port}"):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(_program("chromedriver")))


def _firefox(proxy_port):
    options = webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = _program("firefox-esr", "firefox"), True
    options.add_argument("-headless")
    settings = dict.fromkeys(_FIREFOX_OFF, False) | {"network.proxy.type": 1}
    for scheme in ("http", "ssl"):
        settings |= {f"network.proxy.{scheme}": "127.0.0.1", f"network.proxy.{scheme}_port": proxy_port}
    for setting, value in settings.items():
        options.set_preference(setting, value)
    return webdriver.Firefox(options, webdriver.FirefoxService(_program("geckodriver")))


def _program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, f"{names[0]} is not on PATH: see CONTRIBUTING.md"
    return found
