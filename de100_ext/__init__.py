from .functions import cec2019
