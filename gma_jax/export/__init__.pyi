from .cdp import CdpCard as CdpCard
from .cdp import check_isotropic as check_isotropic
from .cdp import export_cdp as export_cdp
from .material import ExportedMaterial as ExportedMaterial
from .material import export_material as export_material
from .umat import Umat as Umat
from .umat import export_umat as export_umat
