from . import datasets as datasets
from ._errors import BayesrelWarning as BayesrelWarning
from ._errors import ConvergenceWarning as ConvergenceWarning
from ._errors import DataWarning as DataWarning
from ._errors import InputError as InputError
from ._errors import PriorWarning as PriorWarning
from .assessment._compare import compare as compare
from .assessment._dic import dic as dic
from .assessment._gof import gof as gof
from .assessment._p_values import p_values as p_values
from .assessment._sensitivity import sensitivity as sensitivity
from .assessment._trend import trend as trend
from .data._history import History as History
from .data._history import read_history as read_history
from .inference._fit import Fit as Fit
from .inference._fit import fit as fit
from .inference._mle import mle as mle
from .models._age_law import AgeLaw as AgeLaw
from .models._build import build_model as build_model
from .models._model import RepairModel as RepairModel
from .models._prior_views import prior_predictive as prior_predictive
from .models._prior_views import prior_table as prior_table
from .models._simulation import simulate as simulate
from .priors._elicit import between as between
from .priors._panel import Panel as Panel
from .priors._panel import read_panel as read_panel

__version__: str
