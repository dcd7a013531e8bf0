from .loop import Learning as Learning
from .loop import learn as learn
from .oracle import simulator_oracle as simulator_oracle
from .settings import LearningConfig as LearningConfig
from .simulated import SimulatedLearningConfig as SimulatedLearningConfig
from .simulated import learn_from_simulator as learn_from_simulator
from .suggestions import Suggestion as Suggestion
from .suggestions import suggest as suggest
