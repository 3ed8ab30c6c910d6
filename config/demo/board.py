"""The demo's live view: a line for each chamber, and one for the last command."""

import json
import shutil

CURSOR_UP = "\x1b[{}A"
CLEAR_LINE = "\r\x1b[K"


def known(value):
    """Any value of a state can be null: it is stale, frozen or cannot be read."""
    return "?" if value is None else value


def describe_profile(state):
    if state["mode"] != "ready":
        return ["loading a profile" if state["mode"] == "loading" else "in maintenance"]
    profile = state["profile"]
    if not profile["step"]:
        return []
    return [f"{known(profile['name'])} step {profile['step']}/{known(profile['steps'])} "
            f"{known(profile['state'])}"]


def describe_state(state):
    loops = [f"{name} {known(loop['value'])} -> {known(loop['setpoint'])}"
             for name, loop in state["loops"].items()]
    events = [name if is_on is True else f"{name}?"
              for name, is_on in state["events"].items() if is_on is not False]
    return [*loops, "on: " + (", ".join(events) or "nothing"), *describe_profile(state)]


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
        self._alarms = dict.fromkeys(chambers, ())  # as last read
        self._last_result = "no command yet"
        self._shown = []

    def hear(self, topic, payload):
        chamber, kind = topic.split("/")[-2:]
        if kind == "availability":
            self._online[chamber] = payload == b"online"
        elif kind == "state":
            self._states[chamber] = state = json.loads(payload)
            if state["alarms"] is not None:
                self._alarms[chamber] = state["alarms"]
        elif kind == "result":
            self._last_result = describe_result(chamber, json.loads(payload))

    def all_online(self):
        return all(online and name in self._states for name, online in self._online.items())

    def show(self):
        lines = [f"{name:8} {self._describe(name)}" for name in self._online]
        lines.append(f"{'last':8} {self._last_result}")
        if lines == self._shown:
            return
        if self._output.isatty():
            self._redraw(lines)
        else:
            self._output.writelines(line + "\n" for line in lines if line not in self._shown)
        self._output.flush()
        self._shown = lines

    def _describe(self, name):
        """The alarms come first, where a narrow terminal does not cut them off."""
        state = self._states.get(name) if self._online[name] else None
        alarms = [f"ALARM {alarm}" for alarm in self._alarms[name]]
        if state is None or state["alarms"] is None:
            alarms = [f"{alarm} (last known)" for alarm in alarms]
            alarms += ["alarms unknown"] if state else []
        return "  ".join(alarms + (describe_state(state) if state else ["offline"]))

    def _redraw(self, lines):
        width = shutil.get_terminal_size().columns - 1  # a wrapped line would upset the count
        if self._shown:
            self._output.write(CURSOR_UP.format(len(self._shown)))
        self._output.writelines(f"{CLEAR_LINE}{line[:width]}\n" for line in lines)
