"""The commands of ``xicopula``, as functions."""

__all__: list[str] = []
