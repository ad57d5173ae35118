"""A distance-vector daemon, with the algorithm left for you: see the three TODOs.

Every router runs this program. Mark it with:

    emu grade --run 'python3 router.py'

It needs only Python's standard library, and the `ip` command.
"""

import json
import os
import select
import socket
import subprocess
import time

PORT = 5200


class Router:
    """The algorithm. A vector maps prefixes to distances, as in {"10.0.0.3/32": 5}.

    `config` is the file $EMU_NEIGHBOURS, and its costs may change between calls:
        config["announce"]          this router's own prefixes, each with "prefix" and "metric"
        config["neighbours"]        each has "name", "interface", "address" and its link's "metric"
        config["infinity"]          the distance that means unreachable
        config["interval_seconds"]  how often vectors are sent
    """

    def hear(self, neighbour, vector):
        """A neighbour has sent its vector."""
        # TODO: remember it, and when it came (time.monotonic()).

    def routes(self, config):
        """Returns {prefix: the neighbour to send its packets to}, for all that can be reached."""
        # TODO: choose the cheapest. Forget a neighbour that has been silent for three intervals.
        return {}

    def vector_for(self, config, neighbour):
        """Returns the vector to send to a neighbour. It is called after routes()."""
        # TODO: add what this router has learned.
        return {own["prefix"]: own["metric"] for own in config["announce"]}


# The rest is plumbing, which you need not change.


def read_config():
    with open(os.environ["EMU_NEIGHBOURS"]) as file:
        return {"infinity": 65535, **json.load(file)}  # only a RIP lab sets an infinity


def has_carrier(neighbour):
    """Tells whether the link to a neighbour is up. One that is up may still lose every packet."""
    with open(f"/sys/class/net/{neighbour['interface']}/operstate") as file:
        return file.read().strip() == "up"


def open_socket(interface):
    """A socket that is bound to an interface reaches a neighbour without any route."""
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
    udp.bind(("", PORT))
    return udp


def send(udp, neighbour, vector):
    try:
        udp.sendto(json.dumps(vector).encode(), socket.MSG_DONTWAIT, (neighbour["address"], PORT))
    except OSError:
        pass  # the link is down


def install(routes, installed):
    """Changes the kernel's routes from `installed` to `routes`, and returns those that it now has."""
    commands = [f"route flush {prefix}" for prefix in installed if prefix not in routes]
    for prefix, hop in routes.items():
        if installed.get(prefix) != hop:
            commands.append(f"route replace {prefix} via {hop['address']} dev {hop['interface']} onlink")
    if not commands:
        return routes
    result = subprocess.run(["ip", "-force", "-batch", "-"], input="\n".join(commands), text=True)
    if result.returncode != 0:
        return dict.fromkeys([*installed, *routes])  # nothing is sure, so the next call writes them all
    return routes


def main():
    router, config = Router(), read_config()
    sockets = {name: open_socket(name) for name in {n["interface"] for n in config["neighbours"]}}
    installed, sent, due = {}, {}, 0
    while True:
        ready, _, _ = select.select(sockets.values(), [], [], max(due - time.monotonic(), 0))
        for udp in ready:
            data, (address, _) = udp.recvfrom(65535)
            for neighbour in config["neighbours"]:
                if neighbour["address"] == address and sockets[neighbour["interface"]] is udp:
                    router.hear(neighbour, json.loads(data))
        if time.monotonic() >= due:
            config = read_config()
            due = time.monotonic() + config["interval_seconds"]
            sent = {}  # so every neighbour gets its vector again, changed or not
        routes = router.routes(config)
        for neighbour in config["neighbours"]:
            vector = router.vector_for(config, neighbour)
            link = (neighbour["interface"], neighbour["address"])
            if sent.get(link) != vector:
                send(sockets[neighbour["interface"]], neighbour, vector)
                sent[link] = dict(vector)
        installed = install(routes, installed)


if __name__ == "__main__":
    main()
