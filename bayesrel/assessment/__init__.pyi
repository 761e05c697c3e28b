from ._candidates import fit_candidates as fit_candidates
from ._candidates import fit_candidates_by_mode as fit_candidates_by_mode
from ._compare import compared as compared
from ._gof import bootstrap as bootstrap
from ._opinions import pooled as pooled
from ._trend import trend_of as trend_of
from ._wear_candidates import compared_wear as compared_wear
from ._wear_candidates import wear_candidates as wear_candidates
