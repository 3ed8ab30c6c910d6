"""What Home Assistant's documentation says that it does with a discovery message.

This is not Home Assistant. It refuses what that would refuse or ignore, renders the templates with
the same Jinja2, and sends the same payloads.
"""

import json
import re

import jinja2
import jinja2.sandbox

COMMON = {"platform", "unique_id", "name", "enabled_by_default", "entity_category"}
READS = {"state_topic", "value_template"}
KEYS = {  # by platform: those that must be there, and those that may
    "sensor": (READS, {"unit_of_measurement", "device_class", "state_class",
                       "suggested_display_precision"}),
    "binary_sensor": (READS, {"device_class"}),
    "number": (READS | {"command_topic", "min", "max", "step"},
               {"mode", "unit_of_measurement", "device_class"}),
    "switch": (READS | {"command_topic"}, set()),
    "select": (READS | {"command_topic", "options"}, set()),
    "button": ({"command_topic", "payload_press"}, set()),
}
UNITS = {"temperature": {"°C", "°F"}, "humidity": {"%"}, "duration": {"s", "min"},
         "problem": {None}}
JINJA = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)


def check_entity(entity):
    required, optional = KEYS[entity["platform"]]
    assert required | {"unique_id", "name"} <= set(entity) <= required | optional | COMMON, entity
    if "device_class" in entity:
        assert entity.get("unit_of_measurement") in UNITS[entity["device_class"]]
    if "command_topic" not in entity:
        assert entity.get("entity_category") != "config"
    if entity["platform"] == "number":
        assert entity["min"] < entity["max"] and entity["step"] >= 0.001
        # It would check a value in the chamber's unit against a range in the user's.
        assert entity.get("device_class") != "temperature"


class Device:
    """A chamber as its latest discovery message describes it. `client` has no prefix of its own."""

    def __init__(self, client, chamber="oven"):
        self._client = client
        self.topic = f"homeassistant/device/lab/{chamber}/config"
        self.config = client.latest(self.topic)
        assert set(self.config) == {"device", "origin", "availability", "availability_mode",
                                    "components"}
        assert self.config["device"]["identifiers"] and self.config["origin"]["name"]
        assert all(re.fullmatch(r"[\w-]+", id, re.ASCII) for id in self.config["components"])
        self.entities = [each for each in self.config["components"].values() if len(each) > 1]
        for entity in self.entities:
            check_entity(entity)
        for key in "unique_id", "name":
            assert len({(e["platform"], e[key]) for e in self.entities}) == len(self.entities)

    def find(self, platform, name):
        return next((each for each in self.entities
                     if (each["platform"], each["name"]) == (platform, name)), None)

    def is_available(self):
        assert self.config["availability_mode"] == "all"
        return all(self._client.values(each["topic"])[-1:] == ["online"]
                   for each in self.config["availability"])

    def shown(self, entity):
        """None for unknown. Fails on a value that would leave the one before it on display."""
        messages = self._client.messages(entity["state_topic"])
        if not messages:
            return None
        template = JINJA.from_string(entity["value_template"])
        text = template.render(value_json=json.loads(messages[-1].payload)).strip()
        assert len(text) <= 255
        if text == "None":
            return None
        if entity["platform"] in ("switch", "binary_sensor"):
            return {"ON": True, "OFF": False}[text]
        if entity["platform"] == "select":
            assert text in entity["options"]
        elif entity["platform"] == "number":
            assert entity["min"] <= float(text) <= entity["max"]
        is_numeric = {"min", "unit_of_measurement", "suggested_display_precision"} & set(entity)
        return float(text) if is_numeric else text

    def act(self, entity, value=None):
        """Presses, switches, selects or sets, and gives the gateway's result."""
        if entity["platform"] == "button":
            payload = entity["payload_press"]
        elif entity["platform"] == "switch":
            payload = "ON" if value else "OFF"
        elif entity["platform"] == "select":
            assert value in entity["options"]
            payload = value
        else:
            assert entity["min"] <= value <= entity["max"]
            payload = str(int(value) if float(value).is_integer() else value)
        mark = self._client.mark()
        self._client.publish(entity["command_topic"], payload)
        return self._client.next("chamberd/lab/+/result", since=mark, timeout=90)
