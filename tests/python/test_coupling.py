"""Runs that are coupled through a real broker give the bits of those in one process."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pytest
from conftest import wait_for
from rabbitmq import LOGIN, PASSWORD, USER, Broker, free_ports
from test_viewer import Served

ROOT = Path(__file__).parents[2]
STEPS_PER_MINUTE = {"flood": 1, "evacuation": 6}
WATER, SANDBAGS = "water.flood.evacuation", "sandbag.evacuation.flood"
# Its successor is not in the versions of pika that most users have.
pytestmark = pytest.mark.filterwarnings("ignore:BlockingConnection is deprecated")


def running(broker):
    try:
        broker.start()
        yield broker
    finally:
        broker.close()


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    yield from running(Broker(tmp_path_factory.mktemp("rabbitmq")))


@pytest.fixture(scope="module")
def hasty_broker(tmp_path_factory):
    yield from running(Broker(tmp_path_factory.mktemp("rabbitmq"), consumer_timeout_ms=1000))


class Storm:
    """The bundled configs, with an exchange of their own on the private broker."""

    def __init__(self, flambeau, broker):
        self.flambeau, self.broker, self.exchange = flambeau, broker, uuid.uuid4().hex
        self.settings = {"flood": "", "evacuation": ""}

    def arguments(self, side, minutes, flags="", more="", url=None):
        text = (ROOT / f"configs/{side}.toml").read_text()
        text = text.replace("amqp://127.0.0.1", url or self.broker.url)
        text = text.replace('"storm"', f'"{self.exchange}"')
        (self.flambeau.folder / f"{side}.toml").write_text(text + (more or "timeout = 150"))
        steps = minutes * STEPS_PER_MINUTE[side]
        return f"{side} --steps {steps} --config {side}.toml {self.settings[side]} {flags}"

    def start(self, side, minutes, flags="", more="", url=None, login=LOGIN, ranks=None):
        launcher = self.flambeau.ranks(ranks) if ranks else ()
        arguments = self.arguments(side, minutes, flags, more, url)
        return self.flambeau.start(arguments, launcher, **login)

    def in_one_process(self, minutes):
        own, other = self.settings["evacuation"], self.settings["flood"]
        other = other.replace("--set ", "--set flood.")
        report = self.flambeau.run(f"evacuation --steps {6 * minutes} --with flood {own} {other}")
        return {"evacuation": report["digest"], "flood": report["partners"][0]["digest"]}

    def queue(self, key=WATER):
        return f"{self.exchange}.{key}"

    def logged_steps(self):
        log = self.flambeau.folder / "out/log.csv"
        return len(log.read_text().splitlines()) - 1 if log.exists() else 0

    def publish(self, *bodies, key=WATER):
        wait_for(lambda: self.broker.waiting_in(self.queue(key)) is not None)
        with self.broker.connect() as connection:
            channel = connection.channel()
            channel.confirm_delivery()
            for body in bodies:
                text = json.dumps(body) if isinstance(body, dict) else body
                channel.basic_publish("", self.queue(key), text)


@pytest.fixture
def storm(flambeau, broker):
    return Storm(flambeau, broker)


@pytest.fixture
def hasty_storm(flambeau, hasty_broker, monkeypatch):
    for name, value in LOGIN.items():
        monkeypatch.setenv(name, value)
    return Storm(flambeau, hasty_broker)


def digests(runs):
    return {side: run.report()["digest"] for side, run in runs.items()}


def part(step, messages=(), **changes):
    usual = {"version": 1, "tick": 60, "step": step, "end": "step", "messages": list(messages)}
    return usual | changes


@pytest.mark.parametrize("slower", ["flood", "evacuation"])
@pytest.mark.parametrize(("first", "second"), [("flood", "evacuation"), ("evacuation", "flood")])
def test_the_pair_gives_the_digests_of_one_process(storm, first, second, slower):
    storm.settings[slower] = {
        "flood": "--set agents=400000 --set inflow=0.0001",
        "evacuation": "--set agents=60000",
    }[slower]
    runs = {first: storm.start(first, 20)}
    wait_for(lambda: any(map(storm.broker.waiting_in, queues_of(storm))))
    runs[second] = storm.start(second, 20)
    assert digests(runs) == storm.in_one_process(20)
    assert [storm.broker.waiting_in(queue) for queue in queues_of(storm)] == [None, None]


def queues_of(storm):
    return [storm.queue(), storm.queue(SANDBAGS)]


def test_nothing_is_lost_or_applied_twice_when_the_broker_stops_or_crashes(storm):
    # People keep laying sandbags, and each of them shows in the flood's digest.
    storm.settings = {"flood": "--set inflow=0.1", "evacuation": "--set pace=0.001"}
    runs = {"flood": storm.start("flood", 900)}
    runs["evacuation"] = storm.start("evacuation", 900, "--out out")
    for how in (signal.SIGTERM, signal.SIGKILL):
        before = storm.logged_steps()
        wait_for(lambda before=before: storm.logged_steps() > before + 60)
        storm.broker.stop(how)
        storm.broker.start()
    assert digests(runs) == storm.in_one_process(900)
    for run in runs.values():
        assert run.log.count("trying again") >= 4, "both queues have seen both restarts"


def test_mpi_jobs_couple_alike(storm):
    runs = {side: storm.start(side, 15, "--threads 1", ranks=2) for side in STEPS_PER_MINUTE}
    assert digests(runs) == storm.in_one_process(15)


@pytest.mark.parametrize("side", ["flood", "evacuation"])
def test_a_side_that_is_suspended_and_resumed_misses_nothing(storm, side):
    storm.settings = {"flood": "--set inflow=0.1", "evacuation": "--set pace=0.001"}
    flags = {name: "--out out --resume" if name == side else "" for name in STEPS_PER_MINUTE}
    runs = {name: storm.start(name, 400, flags[name]) for name in flags}
    wait_for(storm.logged_steps)
    runs[side].terminate()
    assert "go on with --resume" in runs[side].failure(143)
    runs[side] = storm.start(side, 400, flags[side])
    assert digests(runs) == storm.in_one_process(400)


def take_steps(served, count):
    for _ in range(count):
        served.steer("step")
    # This is answered only once the last step has ended.
    served.steer("pause")


def publish_sandbags(storm, minutes):
    """Sends each minute in two parts, and writes the same bags to a file."""
    parts, rows = [], ["step,x,y"]
    for step in range(minutes):
        for number, end in enumerate(["part", "step" if step < minutes - 1 else "run"]):
            x, y = step % 64, 30 + number
            parts.append(part(step, [{"x": x, "y": y}], part=number, end=end))
            rows.append(f"{step},{x},{y}")
    storm.publish(*parts, key=SANDBAGS)
    (storm.flambeau.folder / "bags.csv").write_text("\n".join(rows))


def digest_with_those_sandbags(storm, minutes):
    """Each bag raises the ground, so one that is lost, late or doubled changes it."""
    feed = "[coupling]\nfeed.sandbag = { file = 'bags.csv', tick = 60 }"
    (storm.flambeau.folder / "fed.toml").write_text(feed)
    return storm.flambeau.run(f"flood --steps {minutes} --config fed.toml")["digest"]


@pytest.mark.parametrize("side", ["flood", "evacuation"])
def test_a_side_that_is_paused_beyond_the_consumer_timeout_goes_on(hasty_storm, side):
    storm, (other,) = hasty_storm, STEPS_PER_MINUTE.keys() - {side}
    storm.settings = {"flood": "--set inflow=0.1", "evacuation": "--set pace=0.001"}
    served = Served(storm.flambeau, storm.arguments(side, 60, "--paused"))
    runs = {side: served.run, other: storm.start(other, 60)}
    for _ in range(2):
        with storm.broker.until_a_consumer_timeout():
            take_steps(served, 14)
    served.steer("resume")
    assert digests(runs) == storm.in_one_process(60)
    assert "warning" not in served.run.log
    assert [storm.broker.waiting_in(queue) for queue in queues_of(storm)] == [None, None]


def test_a_reader_that_is_slower_than_the_consumer_timeout_takes_each_part_once(hasty_storm):
    storm = hasty_storm
    served = Served(storm.flambeau, storm.arguments("flood", 70, "--paused"))
    with storm.broker.until_a_consumer_timeout():
        publish_sandbags(storm, 60)
    # More parts wait than the reader may hold, and at last only the one that ends its peer's run.
    for _ in range(3):
        with storm.broker.until_a_consumer_timeout():
            take_steps(served, 21)
    served.steer("resume")
    assert served.run.report()["digest"] == digest_with_those_sandbags(storm, 70)
    assert storm.broker.waiting_in(storm.queue(SANDBAGS)) is None


def test_a_reader_that_is_suspended_after_a_consumer_timeout_misses_nothing(hasty_storm):
    storm, flags = hasty_storm, "--out out --resume"
    served = Served(storm.flambeau, storm.arguments("flood", 70, f"--paused {flags}"))
    with storm.broker.until_a_consumer_timeout():
        publish_sandbags(storm, 60)
    take_steps(served, 5)
    served.run.terminate()
    assert "go on with --resume" in served.run.failure(143)
    report = storm.start("flood", 70, flags).report()
    assert report["resumed_from"] >= 5
    assert report["digest"] == digest_with_those_sandbags(storm, 70)


def test_a_reader_that_was_stopped_does_not_blame_its_peer(storm):
    timeout = 10
    flood = storm.start("flood", 5, more=f"timeout = {timeout}")
    # It sends its step 0 just before it waits for the first bags.
    wait_for(lambda: storm.broker.waiting_in(storm.queue(WATER)))
    flood.send_signal(signal.SIGSTOP)
    try:
        time.sleep(timeout + 1)
    finally:
        flood.send_signal(signal.SIGCONT)
    publish_sandbags(storm, 5)
    assert flood.report()["digest"] == digest_with_those_sandbags(storm, 5)


def test_a_queue_that_is_declared_otherwise_is_an_error(storm):
    with storm.broker.connect() as connection:
        connection.channel().queue_declare(storm.queue(), durable=True)
    assert "PRECONDITION_FAILED - inequivalent arg" in storm.start("evacuation", 1).failure()


def test_a_side_that_ends_early_does_not_hold_up_the_other(storm):
    flood, people = storm.start("flood", 1200), storm.start("evacuation", 5)
    assert people.report()["digest"] == storm.in_one_process(5)["evacuation"]
    assert flood.report()["steps"] == 1200


def test_a_sender_waits_at_a_full_queue_and_then_names_its_reader(storm):
    config = f"[coupling]\nbroker = '{storm.broker.url}'\nexchange = '{storm.exchange}'\n"
    (storm.flambeau.folder / "one.toml").write_text(config + "timeout = 5\nsend.water = ['town']")
    run = storm.flambeau.start("flood --set side=4 --steps 5000 --config one.toml", **LOGIN)
    error = run.failure()
    assert "sending to `town`: timed out after 5 s" in error
    assert "is full" in error
    assert storm.broker.waiting_in(storm.queue("water.flood.town")) == 1024


def test_a_timeout_names_the_missing_peer_or_the_missing_broker(storm):
    error = storm.start("evacuation", 1, more="timeout = 2").failure()
    assert "`receive water` failed in step 1" in error
    assert "waiting for the first batch of `flood`: timed out after 2 s" in error
    nowhere = f"amqp://127.0.0.1:{free_ports(1)[0]}"
    error = storm.start("evacuation", 1, more="timeout = 2", url=nowhere).failure()
    assert f"the broker {nowhere} cannot be used: Connection refused" in error


def test_amqps_works_and_trusts_no_unknown_certificate(storm):
    url = f"amqps://127.0.0.1:{storm.broker.tls_port}"
    assert "TLS has failed" in storm.start("flood", 5, url=url).failure()
    more = f"ca_file = '{storm.broker.folder}/ca.pem'"
    runs = {side: storm.start(side, 5, more=more, url=url) for side in STEPS_PER_MINUTE}
    assert digests(runs) == storm.in_one_process(5)


def test_credentials_reach_no_log_or_file(storm):
    refused = storm.start("flood", 1, "-vv", login=LOGIN | {"FLAMBEAU_AMQP_PASSWORD": "wr0ng"})
    assert "refuses the login" in refused.failure()
    misplaced = storm.start("flood", 1, url="amqp://someone:wr0ng@127.0.0.1:1")
    assert "line 3: the address holds credentials" in misplaced.failure(2)
    runs = {
        side: storm.start(side, 2, f"-vv --out {side} --trace {side}.json")
        for side in STEPS_PER_MINUTE
    }
    texts = [json.dumps(run.report()) + run.log for run in runs.values()]
    files = [path for path in storm.flambeau.folder.rglob("*") if path.is_file()]
    texts += [refused.log, misplaced.log, *(path.read_text("latin-1") for path in files)]
    assert not [text for text in texts if any(word in text for word in (USER, PASSWORD, "wr0ng"))]


def test_the_pika_example_feeds_a_board_and_reads_one(storm):
    storm.exchange = "storm"
    people = storm.start("evacuation", 10)
    command = [sys.executable, ROOT / "examples/gauge.py", storm.broker.url]
    printed = subprocess.check_output(command, env=os.environ | LOGIN, text=True, timeout=120)
    rows = "".join(f"{step},{x},{30 + step},0.5\n" for step in range(10) for x in range(64))
    (storm.flambeau.folder / "water.csv").write_text("step,x,y,depth\n" + rows)
    feed = "[coupling]\nfeed.water = { file = 'water.csv', tick = 60 }"
    (storm.flambeau.folder / "fed.toml").write_text(feed)
    fed = storm.flambeau.run("evacuation --steps 60 --config fed.toml")
    assert people.report()["digest"] == fed["digest"]
    # People lay sandbags on the dry rows that touch the water.
    bags = [[int(word) for word in line.split()] for line in printed.splitlines()]
    assert len(bags) > 50
    assert all(y in (29, 31 + (step - 1) // 6) for step, _, y in bags)


def test_a_step_may_come_in_parts_and_parts_may_come_again(storm):
    cells = [{"x": x, "y": 5, "depth": 1.0} for x in range(3)]
    first, second = part(0, cells[:2], end="part"), part(0, cells[2:], part=1)
    stale = part(0, [{"x": 9, "y": 9, "depth": 50}], part=1)
    people = storm.start("evacuation", 2, "--out out")
    storm.publish(first, first, second, first, stale, part(1, end="run"))
    people.report()
    names, *_, last = (storm.flambeau.folder / "out/log.csv").read_text().splitlines()
    assert dict(zip(names.split(","), last.split(","), strict=True))["street_depth_sum"] == "3.0"


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        pytest.param("<water/>", "a malformed message has come: it is not a JSON object", id="xml"),
        pytest.param('{"version": 1, "tick"', "EOF while parsing", id="cut"),
        pytest.param(" " * (5 << 20), "5242880 bytes has come, but the most is 4194304", id="huge"),
        (part(1, version=2), "version 2 of the format"),
        (part(1, [{"x": 1, "y": 2}]), "in step 1, part 0, messages[0] lacks `depth`"),
        (part(1, [{"x": 1, "y": 99, "depth": 1}]), "message 1 of this step has no place"),
        (part(2), "part 0 of step 2 has come, but part 0 of step 1 has not"),
        (part(1, run="other"), "two different runs"),
        (part(1, tick=30), "its tick has changed from 60 to 30"),
    ],
)
def test_a_bad_message_gives_a_clear_error(storm, body, fault):
    people = storm.start("evacuation", 5)
    storm.publish(part(0), body)
    error = people.failure()
    assert error.startswith("error: `receive water` failed in step 7: ")
    assert fault in error
