from .assessment import Assessment as Assessment
from .assessment import assess as assess
from .bedding import MODES as MODES
from .field import StressField as StressField
from .reading import read_stress_field as read_stress_field
from .writing import check_output as check_output
