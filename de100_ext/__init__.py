from .functions import cec2019
from ._optimizer import optimizer, restore
