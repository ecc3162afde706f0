"""The viewer, through a real browser and through plain HTTP."""

import http.client
import json
import re
import shutil
import socket
import struct
from pathlib import Path

import numpy
import pandas
import pytest
from browser import open_browser
from conftest import wait_for
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By

BIRDS = {"order": "frame", "agents": [["bird", ["x", "y"]]], "graph": False}
COLOURED_PIXELS = """
    const { width, height } = scene, pixels = scene.getContext("2d").getImageData(0, 0, width, height);
    return new Uint32Array(pixels.data.buffer).filter((pixel) => pixel && pixel !== 0xffffffff).length;
"""


class Served:
    def __init__(self, flambeau, arguments, launcher=()):
        self.run = flambeau.start(f"{arguments} --serve 0", launcher)
        lines = (line for line in self.run.stderr if line.startswith(("viewer", "error")))
        found = re.fullmatch(r"viewer: (http://(127\.0\.0\.1:(\d+))/#(\w{32}))\n", next(lines))
        self.link, self.host, self.port, self.token = found.groups()
        self.rights = {"Origin": f"http://{self.host}", "Authorization": f"Bearer {self.token}"}

    def post(self, order, headers=None):
        connection = http.client.HTTPConnection(self.host, timeout=120)
        connection.request("POST", "/orders", json.dumps(order), headers or {})
        response = connection.getresponse()
        return response.status, response.read()

    def steer(self, order, **more):
        status, body = self.post({"order": order} | more, self.rights)
        assert status == 200, body
        return json.loads(body)["step"]

    def frame(self, view):
        status, body = self.post(view)
        assert status == 200, body
        end = 4 + struct.unpack_from("<I", body)[0]
        return json.loads(body[4:end]), numpy.frombuffer(body[end:], "<f4")


class Page:
    def __init__(self, browser, link):
        self.browser = browser
        browser.get_log("browser")
        browser.get(link)
        wait_for(lambda: self.text("state") != "connecting")

    def __getitem__(self, name):
        return self.browser.find_element(By.ID, name)

    def text(self, name):
        return self[name].get_attribute("textContent")

    def picture(self):
        return self.browser.execute_script("return scene.toDataURL()")

    def set(self, name, value):
        field = self.browser.find_element(By.NAME, name)
        field.send_keys(Keys.CONTROL, "a")
        field.send_keys(value, Keys.ENTER)


@pytest.fixture(scope="module")
def browser():
    with open_browser() as browser:
        yield browser


def test_a_user_sees_agents_pauses_steps_and_steers_and_the_run_can_be_replayed(flambeau, browser):
    served = Served(flambeau, "flockers --set agents=5000 --out out")
    page = Page(browser, served.link)
    assert browser.execute_script(COLOURED_PIXELS) > 5000
    moving = page.picture()
    wait_for(lambda: page.picture() != moving)

    page["pause"].click()
    wait_for(lambda: page.text("state") == "paused")
    step, still = int(page.text("step")), page.picture()
    assert served.frame(BIRDS)[0]["step"] == step
    assert all(word in page.text("tasks") for word in ("bird.steer", "index bird"))
    assert re.search(r"cpu, \d+ slots?[1-9]\d*%", page.text("queues"))
    assert "bird5,000" in page.text("charts")
    page["advance"].click()
    wait_for(lambda: page.text("step") == str(step + 1))
    assert page.picture() != still

    page.set("radius", "7.5")
    wait_for(lambda: page.text("changes") == f"--set radius=7.5@{step + 1}")
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    page.set("radius", "<b>-1</b>")
    wait_for(lambda: "`radius` cannot be `<b>-1</b>`" in page.text("notice"))
    page["pause"].click()
    wait_for(lambda: int(page.text("step")) > step + 20)
    fetched = browser.execute_script("return performance.getEntries().map((entry) => entry.name)")
    assert {name.split("/")[2] for name in fetched if "://" in name} == {served.host}
    page["end"].click()

    report = served.run.report()
    wait_for(lambda: page.text("state").startswith("ended"))
    assert report["changes"] == [{"step": step + 1, "name": "radius", "value": 7.5}]
    again = f"flockers --set agents=5000 --steps {report['steps']}"
    recorded = (flambeau.folder / "out/steering.txt").read_text()
    assert flambeau.run(f"{again} {recorded}")["digest"] == report["digest"]
    assert flambeau.run(again)["digest"] != report["digest"]


def test_zooming_in_on_a_sample_shows_every_agent(flambeau, browser):
    page = Page(browser, Served(flambeau, "flockers --set agents=100000 --paused").link)
    assert "bird 100,000, 1 in 8 shown" in page.text("legend")
    for _ in range(10):
        ActionChains(browser).scroll_from_origin(
            ScrollOrigin.from_element(page["scene"]), 0, -100
        ).perform()
    wait_for(lambda: page.text("legend") == "bird 100,000")
    assert browser.execute_script(COLOURED_PIXELS) > 1000


def test_a_field_and_its_histogram_are_shown_and_a_link_without_the_token_only_watches(
    flambeau, browser
):
    page = Page(browser, Served(flambeau, "flood").link.split("#")[0])
    wait_for(lambda: "land_depth_histogram" in page.text("charts"))
    assert page.text("legend").startswith("depth ")
    assert browser.execute_script(COLOURED_PIXELS) > 50_000
    assert not page["pause"].is_enabled()


def test_a_name_with_markup_stays_text(flambeau, browser):
    name = "<img src=x onerror=document.title=1><b>discs</b>"
    shutil.copytree(Path(__file__).parents[1] / "data/flame/discs", flambeau.folder / "discs")
    model = flambeau.folder / "discs/model.xml"
    escaped = name.replace("<", "&lt;").replace(">", "&gt;")
    model.write_text(re.sub("<name>[^<]*", f"<name>{escaped}", model.read_text(), count=1))
    page = Page(browser, Served(flambeau, "discs/model.xml --input discs/0.xml --paused").link)
    assert (page.text("name"), browser.title) == (name, f"{name} · Flambeau")
    assert browser.find_elements(By.CSS_SELECTOR, "img, h1 *") == []
    assert browser.execute_script(COLOURED_PIXELS) > 100


def test_steering_needs_the_token_and_the_own_origin(flambeau):
    served = Served(flambeau, "flockers --paused")
    step, rights = {"order": "step"}, served.rights
    for headers in [
        {},
        {"Origin": rights["Origin"]},
        {"Authorization": rights["Authorization"]},
        rights | {"Authorization": "Bearer " + "0" * 32},
        rights | {"Authorization": rights["Authorization"][:-1]},
        rights | {"Origin": "http://127.0.0.1:1"},
        rights | {"Origin": "null"},
        rights | {"Origin": "http://other.test", "Host": "other.test"},
    ]:
        assert served.post(step, headers)[0] == 403, headers
    assert served.post(BIRDS, {"Host": "other.test"})[0] == 403
    assert served.post(BIRDS | {"agents": [["bird", ["x", "z"]]]})[0] == 400
    assert served.post(BIRDS | {"agents": [["bird", []]]})[0] == 400
    assert served.post({"order": "jump"}, rights)[0] == 400
    assert served.frame(BIRDS)[0]["step"] == 0
    assert [served.steer("step"), served.steer("end")] == [0, 1]
    assert served.run.report()["steps"] == 1


def test_a_paused_run_ends_where_it_is_and_a_change_without_effect_is_answered(flambeau):
    served = Served(flambeau, "flockers --paused --out out --checkpoint-every 50")
    assert [served.steer("step") for _ in range(2)] == [0, 1]
    status, body = served.post({"order": "set", "name": "agents", "value": "5"}, served.rights)
    assert (status, "adds and removes no `bird`" in json.loads(body)["warning"]) == (200, True)
    served.steer("end")
    report = served.run.report()
    assert (report["steps"], report["digest"]) == (2, flambeau.run("flockers --steps 2")["digest"])
    assert len(pandas.read_parquet(flambeau.folder / "out/agents/bird/step=2")) == 200
    resumed = flambeau.run("flockers --steps 5 --out out --resume")
    assert (resumed["resumed_from"], resumed["changes"]) == (2, report["changes"])
    assert resumed["digest"] == flambeau.run("flockers --steps 5")["digest"]


def test_the_steps_of_a_finished_run_cannot_be_steered_when_it_is_extended(flambeau):
    flambeau.run("flockers --steps 2 --out out --checkpoint-every 2")
    flambeau.run("flockers --steps 6 --out out --resume")
    served = Served(flambeau, "flockers --paused --out out --resume")
    assert [served.steer("step"), served.steer("end")] == [6, 7]
    assert served.run.report()["digest"] == flambeau.run("flockers --steps 7")["digest"]


def test_stalled_browsers_never_stall_the_run(flambeau):
    run = "flockers --set agents=20000 --steps 150"
    served, stalled = Served(flambeau, f"{run} --paused"), []
    order = json.dumps(BIRDS | {"agents": [["bird", ["x", "y"] * 8]]})
    request = (
        f"POST /orders HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(order)}\r\n\r\n{order}"
    )
    for number in range(100):
        if number == 20:
            served.steer("resume")
        stalled.append(socket.socket())
        stalled[-1].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled[-1].connect(("127.0.0.1", int(served.port)))
        # Some never read their frame, and some never finish asking for it.
        stalled[-1].sendall(request[: [None, -5, 20, 0][number % 4]].encode())
    assert served.run.report()["digest"] == flambeau.run(run)["digest"]


def test_ranks_show_the_state_of_one_process_and_are_steered_together(flambeau):
    run, view = "heatbugs --set agents=30000 --set side=100", {"order": "frame", "graph": True}
    view |= {"agents": [["bug", ["x", "y", "ideal"]]], "field": ["heat", "heat"]}
    served = Served(flambeau, f"{run} --paused --threads 1", flambeau.ranks(3))
    for _ in range(3):
        served.steer("step")
    flambeau.run(f"{run} --steps 3 --out out")
    bugs = pandas.read_parquet(flambeau.folder / "out/agents/bug")[["x", "y", "ideal"]]
    heat = pandas.read_parquet(flambeau.folder / "out/fields/heat")["heat"].astype("f4")
    head, numbers = served.frame(view)
    assert (head["layers"][0]["oneIn"], head["raster"]["counts"]) == (2, [100, 100])
    assert numbers[-10_000:].tolist() == heat.tolist()
    head, numbers = served.frame(view | {"window": [[10, 20], [0, 100]], "field": None})
    inside = bugs[bugs.x.between(10, 19)].to_numpy("f4")
    assert sorted(numbers.reshape(3, -1).T.tolist()) == sorted(inside.tolist())

    refused = served.post({"order": "set", "name": "side", "value": "50"}, served.rights)
    assert refused == (400, b"`side` cannot change during a run: it shapes the lattice")
    served.steer("set", name="wander", value="0.5")
    served.steer("step")
    served.steer("end")
    replayed = flambeau.run(f"{run} --steps 4 --set wander=0.5@3")
    assert served.run.report()["digest"] == replayed["digest"]


def test_a_steered_run_that_is_suspended_resumes_with_its_changes(flambeau):
    served = Served(flambeau, "flockers --paused --out out")
    served.steer("step")
    served.steer("set", name="noise", value="0.5")
    served.steer("step")
    # This is answered only once that step has ended.
    served.steer("pause")
    served.run.terminate()
    assert "after a checkpoint at step 3" in served.run.failure(143)
    resumed = flambeau.run("flockers --steps 9 --out out --resume")
    assert resumed["resumed_from"] == 3
    assert resumed["digest"] == flambeau.run("flockers --steps 9 --set noise=0.5@1")["digest"]
