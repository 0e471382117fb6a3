"""Where the released modules of `gregas.flows` now live. Our own code uses the new paths."""

MOVED = {
    "arguments": "cli.arguments",
    "commands": "cli.commands",
    "commands.demo": "cli.commands.demo",
    "commands.doctor": "cli.commands.doctor",
    "commands.export": "cli.commands.export",
    "commands.init": "cli.commands.init",
    "commands.load": "cli.commands.load",
    "commands.report": "cli.commands.report",
    "commands.run": "cli.commands.run",
    "commands.sql": "cli.commands.sql",
    "commands.status": "cli.commands.status",
    "commands.up": "cli.commands.up",
    "deployments": "hosting.deployments",
    "launch": "cli.launch",
    "server": "hosting.server",
    "server_process": "hosting.server_process",
}
RENAMED = {
    "server_process": {"create_missing_database": "hosting._released:create_missing_database"},
}
