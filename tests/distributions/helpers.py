"""Shorthands for tests of PyMC models. They evaluate in Python, which compiles nothing."""

import pytensor

PLAIN = "FAST_COMPILE"


def compiled(model, outputs):
    return model.compile_fn(outputs, inputs=model.value_vars, mode=PLAIN, on_unused_input="ignore")


def point_at(model, values):
    """The sampler's point for values by name."""
    point = {}
    for rv in model.free_RVs:
        value, transform = pytensor.tensor.as_tensor(values[rv.name]).astype(rv.dtype), model.rvs_to_transforms[rv]
        moved = transform.forward(value, *rv.owner.inputs) if transform else value
        point[model.rvs_to_values[rv].name] = moved.eval(mode=PLAIN)
    return point
