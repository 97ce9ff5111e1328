"""Measures by which fitted distributions are ranked."""


def akaike_criterion(parameters: int, log_likelihood: float) -> float:
    """Akaike's information criterion, AIC = 2k - 2 ln L, of a fit with k parameters. The lower, the better.

    Akaike (1974), A New Look at the Statistical Model Identification.
    """
    return 2 * parameters - 2 * log_likelihood
