"""Every model, under the name that `model:` gives it. A new one is one file, and one line here."""

from typing import Final

from ergatic.models.ageing import Ageing
from ergatic.models.chain import Chain
from ergatic.models.duplex import Duplex
from ergatic.models.monitored import Monitored
from ergatic.models.operator import Operator
from ergatic.models.safety_of_use import SafetyOfUse
from ergatic.models.spec import EquipmentModel, Model

MODELS: Final[dict[str, type[Model]]] = {
    "chain": Chain,
    "duplex": Duplex,
    "ageing": Ageing,
    "monitored": Monitored,
    "operator": Operator,
    "safety-of-use": SafetyOfUse,
}

EQUIPMENT: Final[dict[str, type[EquipmentModel]]] = {
    name: model for name, model in MODELS.items() if issubclass(model, EquipmentModel)
}
