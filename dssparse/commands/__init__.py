"""The commands. A function marked with `command` in any module here is offered to scripts."""
