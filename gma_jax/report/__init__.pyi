from . import design_tables as design_tables
from . import material_tables as material_tables
from . import tables as tables
from .page import write_report as write_report
from .tables import in_unit as in_unit
