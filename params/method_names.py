"""The reserving methods as a reader would name them."""

from .reserving import ON_CASE_RESERVES

SPELLINGS = {
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "cape_cod": "Cape Cod",
    "ibnr_ratio": "IBNR ratio",
    "munich": "Munich chain ladder",
    "roll_forward": "Roll-forward",
    "auto": "Automatic selection",
    "auto_chain_ladder": "Auto's chain ladder",
    "auto_cape_cod": "Auto's Cape Cod",
}
# These methods develop no one triangle.
WITHOUT_MEASURE = (*ON_CASE_RESERVES, "auto", "expected_loss_ratio", "roll_forward")


def spelled(method: str) -> str:
    return SPELLINGS.get(method, method.replace("_", " ").capitalize())


def method_in_words(method: str, measure: str) -> str:
    """A method with the claims that it is applied to.

    >>> method_in_words("cape_cod", "incurred")
    'Cape Cod on incurred claims'
    """
    if method in WITHOUT_MEASURE:
        return spelled(method)
    return f"{spelled(method)} on {measure} claims"
