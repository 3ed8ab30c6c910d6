"""The demo's live view: a line for each chamber, and one for the last command."""

import json
import shutil

CURSOR_UP = "\x1b[{}A"
CLEAR_LINE = "\r\x1b[K"


def describe_profile(state):
    if state["mode"] == "loading":
        return ["loading a profile"]
    profile = state["profile"]
    if not profile["step"]:
        return []
    return [f"{profile['name']} step {profile['step']}/{profile['steps']} {profile['state']}"]


def describe_state(state):
    loops = [f"{name} {loop['value']} -> {loop['setpoint']}"
             for name, loop in state["loops"].items()]
    events = [name for name, is_on in state["events"].items() if is_on]
    alarms = [f"ALARM {name}" for name in state["alarms"]]
    parts = [*loops, "on: " + (", ".join(events) or "nothing"), *describe_profile(state), *alarms]
    return "  ".join(parts)


def describe_result(chamber, result):
    if result["ok"]:
        outcome = ", ".join(f"{path} = {json.dumps(value)}"
                            for path, value in result["values"].items())
    else:
        outcome = "refused, " + result["error"]["message"]
    return f"{chamber} by {result['source'].split()[0]}: {outcome}"


class Board:
    """On a terminal it redraws itself in place; elsewhere it prints the lines that change."""

    def __init__(self, chambers, output):
        self._output = output
        self._online = dict.fromkeys(chambers, False)
        self._states = {}
        self._last_result = "no command yet"
        self._shown = []

    def hear(self, topic, payload):
        chamber, kind = topic.split("/")[-2:]
        if kind == "availability":
            self._online[chamber] = payload == b"online"
        elif kind == "state":
            self._states[chamber] = describe_state(json.loads(payload))
        elif kind == "result":
            self._last_result = describe_result(chamber, json.loads(payload))

    def all_online(self):
        return all(online and name in self._states for name, online in self._online.items())

    def show(self):
        lines = [f"{name:8} {self._states[name] if online else 'offline'}"
                 for name, online in self._online.items()] + [f"{'last':8} {self._last_result}"]
        if lines == self._shown:
            return
        if self._output.isatty():
            self._redraw(lines)
        else:
            self._output.writelines(line + "\n" for line in lines if line not in self._shown)
        self._output.flush()
        self._shown = lines

    def _redraw(self, lines):
        width = shutil.get_terminal_size().columns - 1  # a wrapped line would upset the count
        if self._shown:
            self._output.write(CURSOR_UP.format(len(self._shown)))
        self._output.writelines(f"{CLEAR_LINE}{line[:width]}\n" for line in lines)
