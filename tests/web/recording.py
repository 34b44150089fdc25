"""The tour's history, played through the library. `python -m tests.web.recording` records it anew.

The actions in the file are the script. What the documents show after each step is the recording.
"""

import json
from pathlib import Path

import baseline

FILE = Path(__file__).parents[2] / "client/web/tour/recording.json"


def played(steps):
    server = baseline.Document()
    shown = {"main": server}
    for step in steps:
        for action in (*step.get("meanwhile", ()), *step["actions"]):
            match action["do"]:
                case "run":
                    (shown["draft"] if action["in"] == "draft" else server).run(action["script"])
                case "branch":
                    shown["draft"] = server.copy()
                case "transfer":
                    baseline.transfer(shown["draft"], server, only="data")
                case "view":
                    shown["view"] = baseline.transfer_into_view(shown["draft"], server)
                case "edit offline":
                    shown["main"] = server.copy()
                    shown["main"].handle("." + ".".join(action["path"])).set(action["value"])
                case "reconnect":
                    baseline.transfer(shown["main"], server)
                    shown["main"] = server
        yield step | {"after": {part: document.value() for part, document in shown.items()}}


def recorded():
    """One line for each step."""
    steps = played(json.loads(FILE.read_text()))
    return "[\n" + ",\n".join(map(json.dumps, steps)) + "\n]\n"


if __name__ == "__main__":
    FILE.write_text(recorded())
