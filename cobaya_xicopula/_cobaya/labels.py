"""Labels for the parameters to which the input gives none."""

from collections.abc import Mapping

from cobaya.theory import Provider


def label_parameters(provider: Provider, labels: Mapping[str, str]) -> None:
    """Give these LaTeX labels to the model's parameters that have none.

    They stay out of the input that Cobaya records, since it refuses to resume a chain whose labels
    differ from the input's. A label changes no number, so a Cobaya that keeps them elsewhere is
    left alone.
    """
    infos = getattr(provider.model.parameterization, "_infos", {})
    for name, label in labels.items():
        if isinstance(infos.get(name), dict):
            infos[name] = {"latex": label, **infos[name]}
