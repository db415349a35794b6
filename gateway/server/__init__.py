"""aiohttp: the websocket, health, metrics and the console's files."""
