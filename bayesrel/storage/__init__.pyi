from ._file import read_fit as read_fit
from ._file import write_fit as write_fit
