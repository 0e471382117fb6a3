"""The automations that the manual describes really send notifications."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from prefect.blocks.notifications import CustomWebhookNotificationBlock

from tests.flows.harness import eventually, write

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "operating.md"


def test_a_refused_file_and_its_failed_run_reach_a_webhook(gregas, api, tmp_path):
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
        action = {"type": "send-notification", "block_document_id": str(block.save("hook"))}
        bodies = re.findall(r"`(\{\{ .* \}\})`", manual)
        triggers = re.findall(r"(?s)```json\n(.*?)```", manual)
        automations = [
            api.call(
                "POST",
                "/automations/",
                name=f"tell {number}",
                trigger=json.loads(trigger),
                actions=[action | {"body": body}],
            )
            for number, (trigger, body) in enumerate(zip(triggers, bodies, strict=True))
        ]
        try:
            gregas("load", write(tmp_path / "notes.csv", "nothing,to\nsee,here\n"))
            eventually(lambda: len(received) >= 2, "the notifications")
            texts = [each["text"] for each in received]
            assert all("notes.csv was refused" in text for text in texts)
            assert sorted(text.startswith("load-") for text in texts) == [False, True]
        finally:
            for automation in automations:
                api.call("DELETE", f"/automations/{automation['id']}")
            hook.shutdown()
