"""A stand-in for mpremote's transport, which runs board-side code in the simulated world."""

import builtins
import contextlib
import json

from mpremote.transport import Transport, TransportExecError
from mpremote.transport_serial import SerialTransport

from sunward.config.output_pins import axes
from sunward_tools.commands import commission
from sunward_tools.sim import simulation
from sunward_tools.site import load_site
from support import command, unix


class Repl(Transport):
    """A raw REPL on a simulated board that has at most one motor axis."""

    eval = SerialTransport.eval

    def __init__(self, site, **extras):
        self.events = []
        config = load_site(site, False).config
        scenario = simulation.scenario_for(config, unix("2027-06-21T10:00Z"), 1e6, **extras)
        self.sim = simulation.simulation(scenario, self.events.append)
        self.sim.board.boot()
        motors = [each for each in axes(config) if each[1]["drive"] == "motor"]
        [(path, self.axis)] = motors or [(None, {})]
        self.plant = self.sim.movers.get(path)
        modules = {**self.sim.modules, "json": json}
        own = {"__import__": lambda name, *_: modules[name], "open": self.sim.flash.open}
        self.scope = {
            "__builtins__": {**vars(builtins), **own, "print": self.print},
            "__name__": "repl",
        }

    def print(self, text):
        self.printed = text

    def exec(self, command, data_consumer=None):
        self.printed = ""
        try:
            exec(command, self.scope)
        except OSError as error:
            raise TransportExecError(1, repr(error)) from None
        return self.printed.encode()

    def exit_raw_repl(self):
        pass

    def driven(self):
        keys = ("forward_pin", "reverse_pin", "run_pin")
        return any(self.sim.board.levels.get(self.axis.get(key)) for key in keys)

    def timer_runs(self):
        """Whether a timer is still set after a second."""
        self.sim.board.sleep(1000)
        return any("_Timer" in action.__qualname__ for _, action in self.sim.board._queue)

    def damage(self):
        return [event.subject for event in self.events if event.kind == "damage"]


def commission_with(site, monkeypatch, person, *flags, prepare=lambda board: None):
    """Runs `commission` on a simulated board. `person` takes the board and a question."""
    board = Repl(site)
    prepare(board)
    monkeypatch.setattr(commission.port, "connect", lambda _: contextlib.nullcontext(board))
    monkeypatch.setattr(commission, "check_board", lambda *_: "simulated")
    monkeypatch.setattr("builtins.input", lambda question: person(board, question))
    code, out, err = command("commission", site, "--port", "x", *flags)
    assert not board.driven()
    return code, out + err, board
