"""A private RabbitMQ on loopback, with a plain port and one for TLS."""

import contextlib
import os
import signal
import socket
import subprocess
from pathlib import Path

import pika
from conftest import wait_for

USER, PASSWORD = "modeller7", "s3cr3t/p@ss"
LOGIN = {"FLAMBEAU_AMQP_USER": USER, "FLAMBEAU_AMQP_PASSWORD": PASSWORD}
# The script on the path is Debian's wrapper for the system's broker.
SERVER = "/usr/lib/rabbitmq/bin/rabbitmq-server"
ERLANG = (
    "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} "
    "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none "
    # How often, in ms, it looks for consumers that have timed out. The default is a minute.
    "-rabbit channel_tick_interval 200"
)


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def make_certificates(folder):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2"
    leaf = (
        "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 "
        "-addext basicConstraints=CA:FALSE"
    )
    for name, more in [("ca", ""), ("server", leaf)]:
        command = f"{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


class Broker:
    def __init__(self, folder: Path, consumer_timeout_ms=1_800_000):
        self.folder = folder
        self.port, self.tls_port, cluster, mapper = free_ports(4)
        self.url = f"amqp://127.0.0.1:{self.port}"
        make_certificates(folder)
        (folder / "plugins").write_text("[].")
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            f"listeners.ssl.1 = 127.0.0.1:{self.tls_port}\n"
            f"ssl_options.cacertfile = {folder}/ca.pem\n"
            f"ssl_options.certfile = {folder}/server.pem\n"
            f"ssl_options.keyfile = {folder}/server.key\n"
            f"default_user = {USER}\n"
            f"default_pass = {PASSWORD}\n"
            f"consumer_timeout = {consumer_timeout_ms}\n"
        )
        self.environment = os.environ | {
            "HOME": str(folder),
            "RABBITMQ_NODENAME": "sim@localhost",
            "RABBITMQ_CONFIG_FILE": f"{folder}/rabbitmq.conf",
            "RABBITMQ_ENABLED_PLUGINS_FILE": f"{folder}/plugins",
            "RABBITMQ_MNESIA_BASE": f"{folder}/db",
            "RABBITMQ_LOG_BASE": f"{folder}/log",
            "RABBITMQ_PID_FILE": f"{folder}/pid",
            "RABBITMQ_DIST_PORT": str(cluster),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": ERLANG,
            "ERL_EPMD_PORT": str(mapper),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
        }
        self.mapper = subprocess.Popen(["epmd", "-address", "127.0.0.1", "-port", str(mapper)])
        wait_for(lambda: accepts(mapper))

    def start(self):
        with open(self.folder / "out", "a") as out:
            self.server = subprocess.Popen(
                [SERVER], env=self.environment, cwd=self.folder, stdout=out, stderr=out
            )
        wait_for(lambda: self.server.poll() is not None or accepts(self.tls_port))
        assert self.server.poll() is None, (self.folder / "out").read_text()
        wait_for(lambda: accepts(self.port))

    def stop(self, how=signal.SIGTERM):
        if self.server.poll() is None:
            os.kill(int((self.folder / "pid").read_text()), how)
            self.server.wait(timeout=120)

    def close(self):
        self.stop()
        self.mapper.terminate()
        self.mapper.wait()

    def connect(self):
        login = pika.PlainCredentials(USER, PASSWORD)
        return pika.BlockingConnection(
            pika.ConnectionParameters("127.0.0.1", self.port, credentials=login)
        )

    def consumer_timeouts(self):
        """How often it has closed a channel that held a message for too long."""
        log = (self.folder / "log/sim@localhost.log").read_text()
        return log.count("has timed out waiting for delivery acknowledgement")

    @contextlib.contextmanager
    def until_a_consumer_timeout(self):
        before = self.consumer_timeouts()
        yield
        wait_for(lambda: self.consumer_timeouts() > before)

    def waiting_in(self, queue):
        """The number of messages that a queue holds, or None if there is no such queue."""
        with self.connect() as connection:
            try:
                return connection.channel().queue_declare(queue, passive=True).method.message_count
            except pika.exceptions.ChannelClosedByBroker:
                return None
