"""A breach, a loss beyond the VaR and a mistyped ticker reach a webhook, as the manual says."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import polars as pl
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from gregas.tasks.session import open_warehouse
from tests.flows.harness import eventually
from tests.support.portfolios import book
from tests.support.warehouses import small_market, store

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "daily-review.md"
SETTINGS = """
[scenarios]
window = 120
[[risk_limits]]
name = "small"
portfolio = "fund"
measure = "delta"
max = 500
"""


def test_each_alert_flags_the_run_and_reaches_a_webhook(gregas, api, home):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            received.append(body["text"])
            self.send_response(204)
            self.end_headers()

    prices = small_market(["AAAA3"], option_days=1, history=130)["prices"]
    eve, day = prices["date"].tail(2)
    prices = prices.with_columns(close=pl.concat([prices["close"][:-2], pl.Series([30.0, 24.0])]))
    held = book(("fund", "AAAA3", 100, eve), *(("typo", it, 7, day) for it in ("AAAA3", "AAA3")))
    home.settings_file.write_text(SETTINGS)
    with open_warehouse(home) as warehouse:
        store(warehouse, prices=prices, positions=held)

    manual = MANUAL.read_text(encoding="utf-8")
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        block = CustomWebhookNotificationBlock(
            name="risk", url=f"http://127.0.0.1:{hook.server_port}", json_data={"text": "{{body}}"}
        )
        action = {"type": "send-notification", "block_document_id": str(block.save("risk"))}
        automation = api.call(
            "POST",
            "/automations/",
            name="tell the risk manager",
            trigger=json.loads(re.search(r"(?s)```json\n(.*?)```", manual)[1]),
            actions=[action | {"body": re.search(r"`(\{\{ .* \}\})`", manual)[1]}],
        )
        try:
            status, out, err = gregas("run", "--offline", "--stage", "portfolio_limits")
            assert (status, api.last_run(home)["state_name"]) == (0, "Flagged"), err
            eventually(lambda: len(received) >= 3, "the notifications")
        finally:
            api.call("DELETE", f"/automations/{automation['id']}")
            hook.shutdown()
    for text in (
        f"Portfolio 'fund' on {day} breaches the limit 'small': delta is 2,400.00",
        f"Portfolio 'fund' on {day} lost 600.00, beyond its 99% VaR of ",
        f"Portfolio 'typo' on {day} leaves out AAA3 (7), which cannot be valued",
    ):
        assert sum(text in each for each in received) == 1, received
        assert text in out + err
