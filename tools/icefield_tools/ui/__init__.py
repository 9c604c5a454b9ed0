"""The browser tool: a server on loopback that speaks CIP for the page in static/."""
