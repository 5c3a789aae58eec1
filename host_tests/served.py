"""A simulated board whose USB port is a local socket."""

import select
import socket
import threading

from sunward_tools.sim import simulation
from support import command


class Served:
    """Runs about `speed` times as fast as the wall clock."""

    def __init__(self, config, start, speed=20):
        self.speed = speed
        self.server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        self.clients, self.events, self.done = [], [], False
        self.sim = simulation.simulation(simulation.scenario_for(config, start, 1e6), self.hear)
        self.sim.board.at(0, self.poll)
        self.thread = threading.Thread(target=self.sim.run, daemon=True)
        self.thread.start()

    def hear(self, event):
        self.events.append(event)
        if event.kind == "print" and self.clients:
            self.clients[-1].sendall(event.value.encode() + b"\r\n")

    def poll(self):
        self.sim.board.at(self.sim.board.ms + 100, self.sim.finish if self.done else self.poll)
        for ready in select.select([self.server, *self.clients[-1:]], [], [], 0.1 / self.speed)[0]:
            if ready is self.server:
                self.clients.append(ready.accept()[0])
            elif data := ready.recv(4096):
                self.sim.board.console += data
            else:
                self.clients.remove(ready)
                ready.close()

    def stop(self):
        self.done = True
        self.thread.join()
        for each in (self.server, *self.clients):
            each.close()

    def __call__(self, *words):
        return command(*words, "--port", self.port)
