"""Stands Preetham's model in for Hosek and Wilkie's, where the extra `sky` is not installed."""

from rjmlt._files.place import Place
from rjmlt.scene._daylight import hosek_wilkie, preetham


def has_hosek_wilkie(place: Place, turbidity: float) -> bool:
    """Whether the file's own model is installed. Warns if it is not."""
    if hosek_wilkie.data_folder():
        return True
    least = preetham.LEAST_TURBIDITY
    raised = f", at a turbidity of {least:g}" if turbidity < least else ""
    place.warn(
        f"Preetham's daylight stands in for Hosek and Wilkie's{raised}, so brightness and colour "
        f"differ; for the file's own model, {hosek_wilkie.INSTALL}"
    )
    return False
