"""Running a chapter with other settings, as a reader would."""

import jupytext


def run(path, **settings):
    """Run a notebook in this process, and return its variables.

    `settings` replace values of its ``parameters`` cell, as papermill would.
    """
    variables = {"__name__": "__main__"}
    for cell in jupytext.read(path).cells:
        if cell.cell_type != "code":
            continue
        earlier = set(variables)
        exec(compile(cell.source, str(path), "exec"), variables)
        if "parameters" in cell.metadata.get("tags", ()):
            offered = variables.keys() - earlier
            variables |= {name: settings.pop(name) for name in settings.keys() & offered}
            if settings:
                break
    if settings:
        raise ValueError(f"{path} has no parameter {', '.join(settings)}")
    return variables
