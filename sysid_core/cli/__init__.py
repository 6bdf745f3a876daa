"""The `sysid` command."""
