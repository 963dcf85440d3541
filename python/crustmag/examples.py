"""Lunar Prospector's passes over Reiner Gamma, as listed by Toyoshima et al. (2008).

The data are NASA PDS's LP-L-MAG-4-SUMM-LUNARCRDS-5SEC-V1.0 (M. Acuña; doi:10.17189/1519724),
model-transcribed from a public copy of the archive.
"""

import pandas as pd

from ._functions import read

_MODELS = {"L": ("low", "high"), "M": ("middle", "high"), "H": ("high", "high_extra")}


def reiner_gamma(passes: str = "L") -> pd.DataFrame:
    """The data of the paper's model "L", "M" or "H", cut to its region, 297-307 E and 1-15 N.

    "low" (18 km), "middle" (34 km) and "high" (92 km) give one set of passes alone.
    """
    names = [f"example:{name}" for name in _MODELS.get(passes, (passes,))]
    return read(names, region="297/307/1/15")
