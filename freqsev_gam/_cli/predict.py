"""``freqsev predict``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import FreqSevError, counted, listing, warn, warn_of
from .options import ReadOptions, Table
from .terminal import print_bytes

if TYPE_CHECKING:
    import pandas as pd

    from .._model_file.storage import Model


def predict(
    model: Annotated[Path, typer.Argument(help="A model file that freqsev fit wrote.")],
    table: Table,
    reading: ReadOptions,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A .csv, .tsv, .xlsx or .parquet file; else CSV is shown."
        ),
    ] = None,
    exposure: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="Replaces the model's exposure. A number holds for every row."
        ),
    ] = None,
    level: Annotated[
        float | None, typer.Option(metavar="P", help="Add an interval at this level, such as 0.95.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="WHAT",
            help="For a gam: response, link, rate or dispersion. For a premium's interval: "
            "expected_loss or pure_premium.",
        ),
    ] = None,
    experience: Annotated[
        bool, typer.Option(help="Rate each known group of an re() term on its own claims.")
    ] = True,
) -> None:
    """Add a saved model's predictions to each row of a table."""
    from .._model_file.storage import load
    from .._tables.writing import check_table_name, delimited, keeps_types, write_table
    from .inputs import open_table
    from .model_needs import read_for
    from .outputs import check_output

    if out is not None:
        check_output(out, model, table)
        check_table_name(out)
    fitted = load(model)
    with open_table(table, reading) as file:
        frame, needs = read_for(fitted, file, reading, exposure, kind, experience)
        own = file.carried(
            typed=out is not None and keeps_types(out),
            text=needs.text + (reading.text or []),
            numbers=needs.numbers + (reading.numbers or []),
        )
    result = _side_by_side(own, _predictions(fitted, frame, level, kind, experience))
    if out is None:
        print_bytes(delimited(result))
    else:
        warn_of(write_table(result, out))
        typer.echo(f"Wrote {counted(len(result), 'row')} to {out}.")


def _predictions(
    model: "Model", frame: "pd.DataFrame", level: float | None, kind: str | None, experience: bool
) -> "pd.DataFrame":
    from .._gam.model import GAM

    if isinstance(model, GAM):
        kind = kind or "response"
        if level is None:
            return model.predict(frame, kind, experience=experience).to_frame("fit")
        return model.predict_interval(frame, level, kind, experience=experience)
    if level is None and kind is not None:
        raise FreqSevError("For a premium model --kind chooses the interval, so it needs --level.")
    result = model.predict(frame, experience=experience, infinite="warn")
    if level is None:
        return result
    kind = (kind or ("expected_loss" if "expected_loss" in result else "expected_count")).lower()
    interval = model.predict_interval(frame, level, kind, experience=experience, infinite="warn")
    return result.join(interval.drop(columns="fit").add_prefix(f"{kind}_"))


def _side_by_side(
    own: "list[tuple[str, pd.Series]]", predictions: "pd.DataFrame"
) -> "pd.DataFrame":
    """The file's columns, then the predictions."""
    import pandas as pd

    columns: dict[str, pd.Series] = {}
    renamed = []
    for name, values in [*own, *predictions.items()]:
        free = name
        while free in columns:
            free += "_"
        columns[free] = values
        renamed += [free] * (free != name)
    if renamed:
        warn(f"The table has some of the names already, so the output has {listing(renamed, 9)}.")
    return pd.DataFrame(columns)
