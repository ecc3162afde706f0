"""Stands in for `flood`: feeds the board `water` of `evacuation`, and reads its board `sandbag`.

Start `flambeau run evacuation --steps 60 --config configs/evacuation.toml`, and then this.
"""

import json
import os
import sys

import pika

EXCHANGE, ME, PEER, MINUTES = "storm", "flood", "evacuation", 10
BOUNDS = {
    "x-max-length": 1024,
    "x-max-length-bytes": 64 << 20,
    "x-overflow": "reject-publish",
    "x-expires": 604_800_000,
}

broker = pika.URLParameters(sys.argv[1] if len(sys.argv) > 1 else "amqp://127.0.0.1")
user, password = (os.environ.get(f"FLAMBEAU_AMQP_{key}", "guest") for key in ("USER", "PASSWORD"))
broker.credentials = pika.PlainCredentials(user, password)
connection = pika.BlockingConnection(broker)
channel = connection.channel()
channel.confirm_delivery()
channel.exchange_declare(EXCHANGE, durable=True)
water, sandbags = f"water.{ME}.{PEER}", f"sandbag.{PEER}.{ME}"
for key in (water, sandbags):
    channel.queue_declare(f"{EXCHANGE}.{key}", durable=True, arguments=BOUNDS)
    channel.queue_bind(f"{EXCHANGE}.{key}", EXCHANGE, key)

# Each minute, one more row of the valley is under half a metre of water.
for step in range(MINUTES):
    cells = [{"x": x, "y": 30 + step, "depth": 0.5} for x in range(64)]
    end = "run" if step == MINUTES - 1 else "step"
    part = {"version": 1, "tick": 60, "step": step, "end": end, "messages": cells}
    channel.basic_publish(EXCHANGE, water, json.dumps(part), pika.BasicProperties(delivery_mode=2))

seen = (-1, 0)
for delivery, _, body in channel.consume(f"{EXCHANGE}.{sandbags}", inactivity_timeout=60):
    if delivery is None or delivery.delivery_tag is None or body is None:
        sys.exit(f"`{PEER}` has sent nothing for a minute")
    batch = json.loads(body)
    if (batch["step"], batch["part"]) > seen:  # A part can come twice.
        seen = (batch["step"], batch["part"])
        for bag in batch["messages"]:
            print(batch["step"], bag["x"], bag["y"])
    channel.basic_ack(delivery.delivery_tag)
    if batch["end"] == "run":
        break
channel.queue_delete(f"{EXCHANGE}.{sandbags}")
connection.close()
