"""The whole queue: a row of plain features for every routing, every waiting core and every way to wait."""
