"""Rain maps from microwave links, rain gauges and radar: xarray in, xarray out.

`run` makes maps, `link_rain` turns signal levels into rain along the links, `correct_attenuation` corrects
radar sweeps, and `validate` scores the methods. Their keyword arguments are the tables of the program's
configuration, with ``data`` in place of ``files``.
"""

from ._attenuation import correct_attenuation
from ._engine import VERSION as _VERSION
from ._errors import InputError, InputWarning
from ._links import link_rain
from ._maps import run
from ._validation import validate

__all__ = ["InputError", "InputWarning", "correct_attenuation", "link_rain", "run", "validate"]
__version__: str = _VERSION
