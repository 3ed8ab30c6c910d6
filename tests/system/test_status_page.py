"""The status page in headless Chromium. A browser is costly, so each test follows a whole story."""

import re
import signal
import time

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from rig.process import wait_until
from rig.profiles import KEEPS_STATE, ramps, send_load
from rig.web import EVERY_MODEL

MARKUP = "<img src=>"  # as much as a controller's ten characters hold
BROWSER_ARGUMENTS = [
    "--headless=new", "--disable-gpu", "--disable-dev-shm-usage", "--window-size=1400,1400",
    "--no-sandbox",  # which root cannot have
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def each(self, selector, expression="e.innerText"):
        """The expression for each element `e` that matches and is displayed."""
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            f".filter(e => e.getClientRects().length).map(e => {expression})", selector)

    def wait(self, selector, wanted, expression="e.innerText"):
        """`wanted` is the list that each() should give, or a test of it."""
        def is_shown():
            time.sleep(0.25)  # every look costs the browser more than the page does
            found = self.each(selector, expression)
            return wanted(found) if callable(wanted) else found == wanted
        wait_until(is_shown, f"{selector} to show {wanted}", 90)

    def struck_out(self):
        return self.each(".reading", "getComputedStyle(e).textDecorationLine === 'line-through'")

    def errors(self):
        return [entry for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


@pytest.fixture
def visit(free_port):
    """visit(lab) opens its page."""
    options = webdriver.ChromeOptions()
    options.ignore_local_proxy_environment_variables()
    for argument in BROWSER_ARGUMENTS:
        options.add_argument(argument)
    with webdriver.Chrome(service=Service("chromedriver", free_port()), options=options) as driver:
        def open_page(lab):
            driver.get(lab.web.url)
            return Page(driver)

        yield open_page


def test_every_model_is_shown_in_its_own_decimals_and_fits_a_phone(web_plant, visit):
    lab = web_plant(*EVERY_MODEL, {"name": "a-name-of-thirty-two-characters-", "bus": "line5",
                                   "sim": None})
    page = visit(lab)
    page.wait(".verdict", ["Live"] * 4 + ["Offline"])
    assert page.each(".reading") == ["23.0", "45.0"] * 2 + ["23.00", "45"] * 2 + ["—"] * 2
    assert page.each(".unit") == ["°C", "%RH"] * 4
    assert page.each("#summary .badge") == ["4 online", "1 offline"]
    assert page.each(".link .badge")[-1] == "No port"
    page.wait(".chart:has(polygon.value)", lambda charts: len(charts) == 8)

    lab.simulators["line4"].set(4, 606, 1)
    page.wait("#chamber-f4 .reading", ["23.0", "45"])

    page.each("#spans label:nth-child(3)", "e.click()")
    page.wait("#chamber-a570i .time", lambda ticks: len(ticks) > 4 and set(ticks) == {"00"},
              "e.textContent.slice(-2)")  # whole hours
    page.each(".chart", "e.dispatchEvent(new PointerEvent('pointermove'))")
    assert page.each(".tip")[0].endswith(" · 23.0\u00a0°C · set 25.0")

    page.each("summary", "e.click()")
    page.wait(".points dt", lambda paths: "condensation/dew_point" in paths)
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": True})
    assert page.each("html", "e.scrollWidth") == [320]
    assert page.errors() == []


def test_profile_and_alarm_are_shown_and_markup_is_text(web_plant, visit):
    lab = web_plant({"name": "oven", "loops": [{"name": "temperature", "unit": "<b>K</b>"},
                                               "humidity"]}, mqtt={}, config=KEEPS_STATE)
    page = visit(lab)
    page.wait(".verdict", ["Live"])
    assert send_load(lab, "oven", ramps(MARKUP, 3), start=True, step=2)()["ok"]
    page.wait(".profile .row.note span:first-child", ["Step 2 of 3 · 1:00:00 left"])
    assert page.each(".steps i", "e.className") == ["done", "current", ""]
    assert page.each(".profile-name") == [MARKUP]
    assert page.each(".unit")[0] == "<b>K</b>"
    assert page.each("img, .unit b") == []

    lab.simulator.send("1 alarm door_open on")
    page.wait(".flags li", ["Door open"])
    assert page.each("#summary .badge") == ["1 online", "1 in alarm"]
    lab.simulator.set(1, 21, 7)
    page.wait(".switches li", ["Chamber on", "Humidity off", "Light unknown"])
    lab.simulator.send("1 maintenance on")
    page.wait(".reason", lambda shown: "The controller is in maintenance" in "".join(shown))
    assert page.each(".verdict") == ["Frozen"]
    assert page.each("#summary .badge") == ["1 in alarm", "1 frozen"]
    assert page.each(".reading") == ["—", "—"]
    lab.broker.stop()
    page.wait(".link:last-child .badge", ["Not connected"])
    assert page.errors() == []


def test_chamber_that_goes_quiet_never_looks_live(web_plant, visit):
    lab = web_plant(bus={"timeout_ms": 6000})  # so that it is stale well before it is offline
    page = visit(lab)
    page.wait(".verdict", ["Live"])
    assert page.struck_out() == [False, False]
    page.wait(".chart:has(polygon.value)", lambda charts: len(charts) == 2)
    lab.simulator.send("1 alarm door_open on")
    page.wait(".verdict", ["Alarm"])
    lab.simulator.send("1 off")
    page.wait(".verdict", ["Stale"])
    assert page.each(".reading") == ["—", "—"]
    assert re.search(r"not answering\. Last read \d+ s ago", page.each(".reason")[0])
    assert page.each(".flags li") == ["Door open (last known)", "Alarms cannot be read"]
    assert page.each("#summary .badge") == ["1 in alarm", "1 stale"]
    assert page.each(".link .badge") == ["No values"]
    page.wait(".verdict", ["Offline"])
    assert page.each(".flags li") == ["Door open (last known)"]
    assert page.each("#summary .badge") == ["1 in alarm", "1 offline"]
    assert page.each(".reading") == ["—", "—"]
    assert page.each(".profile, .switches") == []
    assert page.each(".age")[0].startswith("Last read")
    page.wait(".chart .gap", any, "e.x.baseVal.value > 0")  # besides that before the first read


def test_alarms_that_cannot_be_read_never_look_clear(web_plant, visit):
    lab = web_plant("oven", "fridge")
    page = visit(lab)
    lab.simulator.send("1 alarm door_open on")
    page.wait(".verdict", ["Alarm", "Live"])
    for address in 1, 2:
        lab.simulator.send(f"{address} fault exception 2 register=57 count=all")
    page.wait("#chamber-oven .flags li", ["Door open (last known)", "Alarms cannot be read"])
    page.wait(".verdict", ["Alarm", "Alarms unknown"])
    assert page.each("#summary .badge") == ["2 online", "1 in alarm", "2 with alarms unknown"]


def test_gateway_that_hangs_or_dies_never_looks_live(web_plant, visit):
    lab = web_plant()
    page = visit(lab)

    def wait_lost():
        page.wait(".verdict", ["No contact"])
        assert "Nothing on this page is live" in page.each("#lost")[0]
        assert page.struck_out() == [True, True]
        assert page.each("#summary .badge") == []

    def wait_live():
        page.wait(".verdict", ["Live"])
        assert page.each("#lost") == [] and page.struck_out() == [False, False]

    wait_live()
    lab.gateway.process.popen.send_signal(signal.SIGSTOP)
    try:
        wait_lost()
    finally:
        lab.gateway.process.popen.send_signal(signal.SIGCONT)
    wait_live()

    lab.gateway.kill()
    wait_lost()
    lab.gateway.config["buses"][0]["chambers"][0]["name"] = "kiln"
    lab.gateway.start()
    wait_live()
    assert page.each(".card h2") == ["kiln"]
