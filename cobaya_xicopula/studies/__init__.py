"""The commands of ``xicopula``, as functions."""
