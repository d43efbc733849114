"""Write files as CmdStan does."""

import numpy as np

OWN = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
]


def stan_text(columns, *, warm_up=0, thin=1, save="0", divergent=0, marker=True, **settings):
    """Return one chain's file. Saved warm-up rows lie far from the draws."""
    rows = len(next(iter(columns.values())))
    settings = {"model": "test_model", "method": "sample", "num_samples": rows * thin} | settings
    settings |= {"num_warmup": warm_up, "save_warmup": save, "thin": thin}
    head = [
        f"# stan_version_{part} = {at}" for part, at in [("major", 2), ("minor", 36), ("patch", 0)]
    ]
    head += [f"# {name} = {value}" for name, value in settings.items()]
    head += ["#     algorithm = hmc (Default)", "# id = 1"]
    own = np.tile([0, 0.9, 0.5, 2, 3, 0, 1], (rows, 1))
    own[:, 0], own[:divergent, 5] = -np.square(next(iter(columns.values()))), 1
    table = np.column_stack([own, *columns.values()])
    early = -(-warm_up // thin) * (save in ("1", "true"))
    adapted = [
        "# Adaptation terminated",
        "# Step size = 0.5",
        "# Diagonal elements of inverse mass matrix:",
        "# 1, 1",
    ]
    lines = [
        *head,
        ",".join([*OWN, *columns]),
        *[",".join(["99"] * table.shape[1])] * early,
        *adapted * marker,
        *(",".join(map(repr, row)) for row in table.tolist()),
        "# ",
        "#  Elapsed Time: 0.1 seconds (Warm-up)",
        "#                0.1 seconds (Sampling)",
        "#                0.2 seconds (Total)",
        "# ",
    ]
    return "\n".join(lines) + "\n"


def write_run(folder, draws, names, **options):
    """Write (chain, draw, column) draws, and return the paths."""
    paths = [folder / f"output_{at + 1}.csv" for at in range(len(draws))]
    for path, chain in zip(paths, draws, strict=True):
        path.write_text(stan_text(dict(zip(names, chain.T, strict=True)), **options))
    return paths
