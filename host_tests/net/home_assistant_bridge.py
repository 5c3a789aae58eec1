"""Runs Home Assistant with only its MQTT integration, in its own environment.

It prints each change of state and each warning as a line of JSON, and reads service calls so.
Arguments: a folder for its configuration, a port for its web server, and the broker's port, user
and password. It runs both the current release and 2024.3.
"""

import asyncio
import json
import logging
import sys
from types import MappingProxyType

from homeassistant import auth, bootstrap, config_entries, const, core, loader
from homeassistant.helpers import device_registry
from homeassistant.setup import async_setup_component


def say(**line):
    print(json.dumps(line, default=str), flush=True)


class Warnings(logging.Handler):
    def emit(self, record):
        say(log=f"{record.name}: {self.format(record)}")


@core.callback
def changed(event):
    state = event.data["new_state"]
    say(
        entity=event.data["entity_id"],
        state=state and state.state,
        attributes=dict(state.attributes) if state else {},
    )


def mqtt_entry(port, user, password):
    """The entry that setting up the integration by hand would leave."""
    data = {"broker": "127.0.0.1", "port": int(port), "username": user, "password": password}
    if (const.MAJOR_VERSION, const.MINOR_VERSION) == (2024, 3):
        details = {"version": 1, "data": data}
    else:
        details = {
            "version": 2,
            "data": data | {"protocol": "5"},
            "discovery_keys": MappingProxyType({}),
            "options": {},
            "subentries_data": None,
            "unique_id": None,
        }
    return config_entries.ConfigEntry(
        minor_version=1, domain="mqtt", title="MQTT", source="user", **details
    )


async def main(folder, web_port, port, user, password):
    logging.getLogger().addHandler(Warnings(logging.WARNING))
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    hass.bus.async_listen("state_changed", changed)
    web = {"http": {"server_host": ["127.0.0.1"], "server_port": int(web_port)}}
    for name in ("homeassistant", "http", "mqtt"):
        assert await async_setup_component(hass, name, web), name
    if not hass.config_entries.async_entries("mqtt"):
        await hass.config_entries.async_add(mqtt_entry(port, user, password))
    await hass.async_start()
    say(started=True)
    while line := await hass.loop.run_in_executor(None, sys.stdin.readline):
        service, data = json.loads(line)
        if service == "devices":
            [entry] = hass.config_entries.async_entries("mqtt")
            registry = device_registry.async_get(hass)
            devices = device_registry.async_entries_for_config_entry(registry, entry.entry_id)
            say(devices=[each.dict_repr for each in devices])
        else:
            await hass.services.async_call(*service.split("."), data, blocking=True)
    await hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
