"""The real Node-RED on loopback, running the flow of config/."""

import http.client
import json

from .process import ROOT, TIMEOUT, Process

FLOW = ROOT / "config/node-red.json"
MODULES = ROOT / "build/node-red/node_modules"
MARK = "debug node: "
SETTINGS = """
// Prints what reaches a debug node, so that the flow needs no change to be watched.
require(%(util)s).hooks.add("onReceive", ({msg, destination: {node}}) => {
    if (node.type === "debug") {
        console.log(%(mark)s + JSON.stringify([node.name, msg.payload]));
    }
});
// Likewise the colour under "live state", as if a debug node called "colour" had got it.
require(%(util)s).events.on("node-status", ({id, status}) => {
    if (id === "chamberd.live" && status?.fill) {
        console.log(%(mark)s + JSON.stringify(["colour", status.fill]));
    }
});
module.exports = {
    uiHost: "127.0.0.1",
    credentialSecret: false,
    mqttReconnectTime: 500,
    telemetry: {enabled: false},
    externalModules: {autoInstall: false, palette: {allowInstall: false}},
};
"""


class NodeRed(Process):
    """Of the flow, it changes the broker's port and the `variables` of the tab, as a user would."""

    def __init__(self, folder, port, broker_port, **variables):
        assert MODULES.exists(), "Node-RED is not installed; run tests/system/install_node_red.sh"
        self._port = port
        self._nodes = json.loads(FLOW.read_text())
        self._node("chamberd's broker")["port"] = broker_port
        for variable in next(node for node in self._nodes if node["type"] == "tab")["env"]:
            variable["value"] = variables.get(variable["name"], variable["value"])
        home = folder / "node-red"
        home.mkdir()
        (home / "flows.json").write_text(json.dumps(self._nodes))
        (home / "settings.js").write_text(SETTINGS % {
            "util": json.dumps(str(MODULES / "@node-red/util")), "mark": json.dumps(MARK)})
        super().__init__(["node", MODULES / "node-red/red.js", "--userDir", home, "--settings",
                          home / "settings.js", "--port", port, home / "flows.json"], folder)

    def shown(self, name):
        """The payloads that the debug node of that name has had."""
        lines = self.stdout().split("\n")[:-1]
        pairs = [json.loads(line.removeprefix(MARK)) for line in lines if line.startswith(MARK)]
        return [payload for node, payload in pairs if node == name]

    def latest(self, name, wanted=lambda _: True):
        """Waits until that debug node's newest payload is as wanted, and gives it."""
        return self.wait_until(lambda: list(filter(wanted, self.shown(name)[-1:])),
                               f"{name} showed what was wanted", 4 * TIMEOUT)[0]

    def press(self, name, number=None):
        """Presses an inject node's button, perhaps with another number in it."""
        body = {} if number is None else {
            "__user_inject_props__": [{"p": "payload", "v": str(number), "vt": "num"}]}
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=TIMEOUT)
        try:
            connection.request("POST", f"/inject/{self._node(name)['id']}", json.dumps(body),
                               {"Content-Type": "application/json"})
            assert connection.getresponse().status == 200
        finally:
            connection.close()

    def _node(self, name):
        return next(node for node in self._nodes if node.get("name") == name)
