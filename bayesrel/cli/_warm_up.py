from bayesrel.cli._run import running


def warm_up() -> None:
    """Compile everything now, so that no later run waits for it: for container images and CI."""
    with running(as_json=False):
        from bayesrel import _warm_up
        from bayesrel._text import printable

        print(printable(f"All is compiled, and kept in {_warm_up.warm_up()}."))
