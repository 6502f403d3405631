"""The options that all likelihoods take, each written once, in the YAML of its topic."""

from importlib.resources import files

_TOPICS = ("data", "survey", "density", "run")


def shared_options() -> str:
    """Their YAML text, comments included."""
    return "\n".join((files(__name__) / f"{topic}.yaml").read_text("utf-8") for topic in _TOPICS)
