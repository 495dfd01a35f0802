"""A driver's shift, through `cpshunt serve` with tokens and a phone's browser. Anna drives M2, M5, M7 and M10."""

import tomllib
from urllib.parse import urlsplit

from selenium.webdriver import Keys

from tests.analysis.plans import planned
from tests.desk.kit import LATE, accepted, post

PHONE = (390, 800)


def test_a_driver_reads_and_reports_with_or_without_a_connection(command, window, browser, tmp_path):
    file = tmp_path / "tokens.toml"
    desk, client = command(planned(driver="Anna"), "--tokens", file)
    tokens = tomllib.loads(file.read_text())
    client.headers["Authorization"] = f"Bearer {tokens['control']['controller']}"
    post(client, "/clock", now="00:10", speed=0)
    control = window(f"{desk.address}/#token={tokens['control']['controller']}")
    control.find("#search:enabled")
    control.shows("#verdict", "Plan 1")
    control.find("#search").send_keys("anna", Keys.ENTER)
    control.shows("#chosen", "Next: 00:10 M2")
    control.click("nav [data-tab=people]")
    control.click("[data-person=Anna] .link")
    control.find("#qr path")
    link = control.find("dialog a").text
    control.click("dialog footer button")
    assert link == f"{desk.address}/orders#token={tokens['staff']['Anna']}"

    phone = window(link, PHONE)
    phone.shows("#next", "Drive from G to 1")
    phone.shows("#next", "x1 (X), in as 1, out as 3")
    phone.click("#next .begin")
    control.click("nav [data-tab=orders]")
    control.shows(".begun[data-order=M2]", "under way")
    phone.click("#next .finish")
    control.find(".done[data-order=M2]")
    assert client.get("/state").json()["incidents"] == []

    phone.shows("#next", "Drive from G to 2")
    phone.click("#next .late")
    phone.click("#next .by:nth-child(3)")
    control.shows(".incident h3", "Anna: M5 will be 20 min late")
    control.find(".incident .accept")
    phone.click(".retract")
    control.has(".incident", 0)

    accepted(client, LATE, LATE | {"train": "3"})
    post(client, "/undo")
    phone.shows("#changes [data-order=M5]", "was 00:30")
    phone.shows("#changes [data-order=R6]", "Change ends on 1")
    lowest = phone.find("#changes li:last-child").rect
    assert phone.find("#next").rect["y"] < lowest["y"] < phone.find("#acknowledge").rect["y"]
    phone.click("#acknowledge")
    phone.shows("#acknowledged", "Acknowledged")
    assert " by " not in phone.find("#acknowledged").text
    post(client, "/acknowledgements", person="Anna")
    phone.shows("#acknowledged", "by controller")

    browser.get(link[:-9])
    phone.shows(".toast", "The link is cut off")
    post(client, "/clock", now="01:50", speed=1)
    phone.shows("#next", "Drive from 2 to G")
    phone.shows("#next", "Change ends, from 01:57")
    assert browser.execute_async_script("navigator.serviceWorker.ready.then(() => arguments[0](true))")
    desk.process.kill()
    desk.process.wait()
    browser.refresh()
    phone.shows("#offline", "These orders are as of 01:50")
    face = phone.find("#face").text
    phone.until("#face", lambda clock: clock.text > face)
    phone.click("#unreported [data-order=M5] .open")
    phone.click("#unreported .finish")
    phone.click("#unreported .on-time")
    browser.refresh()
    phone.shows("#offline", "1 report will be sent later")

    _, again = command(None, "--tokens", file, "--port", urlsplit(desk.address).port)
    again.headers = client.headers
    control.find(".done[data-order=M5]")
    phone.until("#offline", lambda notice: not notice.is_displayed())
    assert [event["who"] for event in again.get("/history").json() if "ticked off M5" in event["what"]] == ["Anna"]

    accepted(again, {"kind": "extra-driver", "person": "Cleo"})
    token = post(again, "/links", person="Cleo", address=desk.address)["link"].partition("#token=")[2]
    own = again.get("/orders?person=Cleo", headers={"Authorization": f"Bearer {token}"})
    assert (own.status_code, tomllib.loads(file.read_text())["staff"]) == (200, tokens["staff"] | {"Cleo": token})
