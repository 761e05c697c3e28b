from .experts._expert_groups import Pooling as Pooling
from .experts._panel import Panel as Panel
from .experts._scoring import scored as scored
from .laws._elicit import answer_from as answer_from
from .laws._elicit import guessed_domain as guessed_domain
from .laws._spec import family_name as family_name
