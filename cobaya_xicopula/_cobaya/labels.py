"""Labels for the parameters to which the input gives none."""

from collections.abc import Mapping

from cobaya.theory import Provider


def label_parameters(provider: Provider, labels: Mapping[str, str]) -> None:
    """Give these LaTeX labels to the varied parameters that have none.

    Cobaya has no route for this but to declare a parameter, which would add it to every run. A
    label changes no number, so a Cobaya that keeps them elsewhere is left alone.
    """
    model = provider.model
    recorded = getattr(model, "_updated_info", {}).get("params") or {}
    constants = model.parameterization.constant_params()
    for infos in recorded, getattr(model.parameterization, "_infos", {}):
        for name, label in labels.items():
            if isinstance(infos.get(name), dict) and name not in constants:
                infos[name].setdefault("latex", label)
