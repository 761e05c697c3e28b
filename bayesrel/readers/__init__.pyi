from ._any_record import READERS as READERS
from ._any_record import kind_of_record as kind_of_record
from .experts._scored_answers import read_scored_answers as read_scored_answers
from .experts._scored_answers import read_scoring_questions as read_scoring_questions
from .record._inspect import inspection_of as inspection_of
from .tables._files import read_toml as read_toml
