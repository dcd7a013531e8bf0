from .adam import Identification as Identification
from .adam import descend_from_starts as descend_from_starts
from .adam import identify as identify
