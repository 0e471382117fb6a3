"""The automation that the manual describes really sends a notification."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from prefect.blocks.notifications import CustomWebhookNotificationBlock

from tests.flows.harness import eventually, write

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "operating.md"


def test_a_refused_file_reaches_a_webhook(gregas, api, tmp_path):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    manual = MANUAL.read_text(encoding="utf-8")
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        block = CustomWebhookNotificationBlock(
            name="hook", url=f"http://127.0.0.1:{hook.server_port}", json_data={"text": "{{body}}"}
        )
        action = {
            "type": "send-notification",
            "block_document_id": str(block.save("hook")),
            "body": re.search(r"`(\{\{ .* \}\})`", manual)[1],
        }
        trigger = json.loads(re.search(r"(?s)```json\n(.*?)```", manual)[1])
        automation = api.call(
            "POST", "/automations/", name="tell", trigger=trigger, actions=[action]
        )
        try:
            gregas("load", write(tmp_path / "notes.csv", "nothing,to\nsee,here\n"))
            eventually(lambda: "notes.csv was refused" in str(received), "the notification")
        finally:
            api.call("DELETE", f"/automations/{automation['id']}")
            hook.shutdown()
