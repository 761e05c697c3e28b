"""Keep parameters that share a description on one line. Griffe would repeat it, each time with the first one's type."""

from itertools import groupby

import griffe


class GroupParameters(griffe.Extension):
    def on_function(self, *, func, **_):
        regroup(func.docstring)

    def on_class(self, *, cls, **_):
        regroup(cls.docstring)


def regroup(docstring):
    for section in docstring.parsed if docstring else ():
        if section.kind is griffe.DocstringSectionKind.parameters:
            section.value = [joined(list(group)) for _, group in groupby(section.value, lambda it: it.description)]


def joined(parameters):
    if len(parameters) == 1:
        return parameters[0]
    return griffe.DocstringParameter(", ".join(it.name for it in parameters), description=parameters[0].description)
