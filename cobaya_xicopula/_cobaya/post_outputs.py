"""What `cobaya post` records about the run that it started from."""

from pathlib import Path
from typing import Any

from getdist.yaml_tools import yaml_load_file


def origin_of_post(prefix: str) -> dict[str, Any]:
    """The ``sampler`` behind an output of `cobaya post`, and a ``post`` with the largest ``skip``.

    Its updated.yaml has neither. Its input.yaml has both, but for the sampler if it started from
    another such output, which is then the prefix before the last ``.post.``.
    """
    origin: dict[str, Any] = {}
    while "sampler" not in origin and (file := Path(f"{prefix}.input.yaml")).is_file():
        given = yaml_load_file(str(file))
        if given.get("post"):
            skips = (block.get("skip") or 0 for block in (given["post"], origin.get("post", {})))
            origin["post"] = {"skip": max(skips)}
        if given.get("sampler"):
            origin["sampler"] = {name: block or {} for name, block in given["sampler"].items()}
        prefix = prefix.rpartition(".post.")[0]
    return origin
