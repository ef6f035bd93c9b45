"""Times one Python package on one case, in a process of its own.

    python contenders.py PACKAGE TASK CASE.json

TASK is "fit" or "replicate". It prints the median seconds, the peak memory and the linear
predictor of the first rows, as JSON.
"""

import importlib
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import Case

Link = Callable[[pd.DataFrame], Any]
COMPARED_ROWS = 1000
REPLICATES = 200


def formula(case: Case, smooth: str, *more: str) -> str:
    smooths = [smooth.format(x=x, k=k) for x, k in case.smooths.items()]
    return f"{case.response} ~ " + " + ".join([*case.numbers, *case.factors, *smooths, *more])


def fit_ours(
    fs: Any, case: Case, data: pd.DataFrame, smooth: str = "s({x}, k={k})", **more: Any
) -> Any:
    tensors = [f"te({', '.join(pair)})" for pair in case.tensors]
    text = formula(case, smooth, *tensors, *[f"re({case.group})"] * bool(case.group))
    options = {"method": case.method, "weights": case.weights, "exposure": case.exposure}
    return fs.fit_gam(text, data, case.family, **options, **more)


def freqsev_gam(fs: Any, case: Case, data: pd.DataFrame) -> Link:
    model = fit_ours(fs, case, data)
    return lambda rows: model.predict(rows, "link", experience=False)


def pygam(pg: Any, case: Case, data: pd.DataFrame) -> Link:
    """P-splines. It searches a grid for one smoothing parameter, and leaves several at default."""
    columns = [*case.smooths, *case.numbers, *case.factors]
    levels = {name: pd.Index(data[name].unique()) for name in case.factors}

    def matrix(rows: pd.DataFrame) -> Any:
        codes = {name: index.get_indexer(rows[name]) for name, index in levels.items()}
        return rows.assign(**codes)[columns].to_numpy(float)

    terms = [pg.s(j, n_splines=k) for j, k in enumerate(case.smooths.values())]
    for j, name in list(enumerate(columns))[len(terms) :]:
        terms.append((pg.f if name in levels else pg.l)(j, penalties=None))
    model = pg.GAM(pg.terms.TermList(*terms), distribution=case.family, link="log")
    y, weights = data[case.response], data.get(case.weights or case.exposure)
    if case.exposure:
        model.fit(matrix(data), y / weights, weights)
    else:
        grid = np.logspace(-3, 3, 11)[:, None] * np.ones(len(terms))
        model.gridsearch(matrix(data), y, weights, lam=grid, progress=False)
    return lambda rows: np.log(model.predict(matrix(rows)) * rows.get(case.exposure, 1))


def whittaker(wk: Any, case: Case, data: pd.DataFrame) -> Link:
    def arrays(rows: pd.DataFrame) -> dict[str, Any]:
        offset = np.log(rows[case.exposure].to_numpy()) if case.exposure else np.zeros(len(rows))
        return {name: rows[name].to_numpy() for name in rows} | {"shift": offset}

    family = {"poisson": wk.Poisson, "gamma": wk.Gamma, "tweedie": wk.tw}[case.family]()
    text = formula(case, "s({x}, bs='cr', k={k})", *["offset(shift)"] * bool(case.exposure))
    weights = data[case.weights].to_numpy(float) if case.weights else None
    model = wk.GAM(text, family).fit(arrays(data), method=case.method, weights=weights)
    return lambda rows: np.log(model.predict(arrays(rows)).values)


def superglm(sg: Any, case: Case, data: pd.DataFrame) -> Link:
    def offset(rows: pd.DataFrame) -> Any:
        return np.log(rows[case.exposure].to_numpy()) if case.exposure else None

    features = {x: sg.Spline("cr", k=k, knot_strategy="quantile") for x, k in case.smooths.items()}
    features |= {x: sg.Numeric() for x in case.numbers} | {
        x: sg.Categorical() for x in case.factors
    }
    model = sg.SuperGLM(family=case.family, features=features)
    weights = data[case.weights].to_numpy(float) if case.weights else None
    model.fit_reml(data, data[case.response].to_numpy(float), weights, offset(data))
    return lambda rows: np.log(model.predict(rows, offset(rows)))


def megabytes(name: str) -> float:
    """VmRSS now, or VmHWM at its highest. Only Linux has them."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(name)), np.nan)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The median seconds after a first call, over two seconds or so. Slow work is run once."""
    seconds: list[float] = []
    while len(seconds) < 4 or sum(seconds[1:]) < 2:
        result, start = None, time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
        if seconds[0] > 20 or (len(seconds) > 1 and seconds[-1] > 4):
            break
    return float(np.median(seconds[1:] or seconds)), result


def main(package: str, task: str, file: str) -> dict[str, Any]:
    module, case = importlib.import_module(package), Case(**json.loads(Path(file).read_text()))
    data = pd.read_csv(Path(file).with_name(case.file))
    data = pd.concat([data] * case.copies, ignore_index=True)
    if task == "replicate":
        models = fit_ours(module, case, data, "{x}"), fit_ours(module, case, data)
        return {
            "seconds": timed(lambda: module.bootstrap_test(*models, n_boot=REPLICATES))[0]
            / REPLICATES
        }

    fit = {f.__name__: f for f in (freqsev_gam, pygam, whittaker, superglm)}[package]
    before = megabytes("VmRSS")
    seconds, link = timed(lambda: fit(module, case, data))
    memory = megabytes("VmHWM") - before
    return {"seconds": seconds, "memory": memory, "link": list(link(data[:COMPARED_ROWS]))}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
