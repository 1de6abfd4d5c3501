"""The code at the top of an emitted test file, which calls the formula as the check did."""

HEAD = '''\
"""Counterexamples found by verify-index. Each test fails while its violation is there.

Matrices are artists by users. A passing test speaks of its own problem only.
"""

'''

PYTHON = '''\
class Formula:
    def __init__(
        self, file, function, params=None, *, module=None, folders=(), users_by_artists=False,
        keyword=None, constructor=None, by=None, amount=None, money=False, drops_silent=False,
    ):
        here = Path(__file__).resolve().parent
        self.path, self.module, self.function = (here / file).resolve(), module, function
        self.folders = [(here / folder).resolve() for folder in folders] or [self.path.parent]
        self.params, self.keyword, self.constructor = params or {}, keyword, constructor
        self.users_by_artists, self.drops_silent = users_by_artists, drops_silent
        self.by, self.amount, self.money = by, amount, money

    def __call__(self, streams, users=None, given=None, for_domain=None, artists=None, params=None):
        """The amounts, or None if the problem is outside the formula's own domain."""
        t = np.array(streams, dtype=float)
        given = given or (lambda _: (t.T if self.users_by_artists else t).copy())
        values = {**self.params, **(params or {})}
        labels = np.arange(t.shape[1]) if users is None else np.array(users)
        with self.loaded() as module:
            function, defaults = self.find(module)
            if callable(domain := vars(module).get("domain")):
                known = {**defaults, **values, "users": labels.copy()}
                shared = list(inspect.signature(domain).parameters)[1:]
                own = {name: known[name] for name in shared if name in known}
                if not domain((for_domain or given)(module), **own):
                    return None
            if "users" in defaults:
                values["users"] = labels.copy()
            if self.keyword:
                result = function(**{self.keyword: given(module)}, **values)
            else:
                result = function(given(module), **values)
            scores = self.read(result, t, list(artists or range(len(t))))
        valid = np.isfinite(scores).all() and scores.min() >= -1e-13 * scores.max()
        assert valid and (self.money or scores.max() > 0), f"not an index: {scores}"
        return scores

    @contextmanager
    def loaded(self):
        """The formula's module, with its own imports and its own settings for numbers."""

        def is_own(name):
            file = getattr(sys.modules[name], "__file__", None)
            places = [file] if file else list(vars(sys.modules[name]).get("__path__", ()))
            is_kept = name == __name__ or name.partition(".")[0] in ("__main__", "verifier")
            return not is_kept and any(
                Path(place).is_relative_to(entry)
                and not place.startswith((sys.prefix, sys.base_prefix))
                for place in places
                for entry in set(sys.path) - set(path) | set(map(str, self.folders))
            )

        path = sys.path[:]
        tops = {entry.stem for folder in self.folders for entry in folder.iterdir()}
        tops -= {*sys.stdlib_module_names, "numpy", "pandas", "polars", "verifier", "__main__"}
        rivals = [name for name in sys.modules if name.partition(".")[0] in tops]
        hidden = {name: sys.modules.pop(name) for name in rivals if name != __name__}
        before = set(sys.modules)
        sys.path[:0] = map(str, self.folders)
        try:
            with np.errstate(), warnings.catch_warnings(), decimal.localcontext():
                warnings.simplefilter("ignore")
                if self.module:
                    yield importlib.import_module(self.module)
                else:
                    module = sys.modules["formula"] = types.ModuleType("formula")
                    module.__file__ = str(self.path)
                    exec(compile(self.path.read_bytes(), self.path, "exec"), vars(module))
                    yield module
        finally:
            for name in [name for name in set(sys.modules) - before if is_own(name)]:
                del sys.modules[name]
            sys.modules.update(hidden)
            sys.path[:] = path

    def find(self, module):
        """The function, and the defaults of its parameters but the one for the streams."""
        function = operator.attrgetter(self.function)(module)
        parameters = list(inspect.signature(function).parameters.values())
        if self.constructor is not None:
            kind, method = operator.attrgetter(self.function.rpartition(".")[0])(module), function
            taken = [p.name for p in parameters[1:]]
            parameters = [*inspect.signature(kind).parameters.values(), *parameters[1:]]

            def function(**named):
                instance = kind(**{k: v for k, v in named.items() if k in self.constructor})
                return method(instance, **{k: v for k, v in named.items() if k in taken})

        first = self.keyword or parameters[0].name
        return function, {p.name: p.default for p in parameters if p.name != first}

    def read(self, result, t, artists):
        """An amount for each artist. One who is missing gets 0."""
        result = result.collect() if hasattr(result, "collect") else result
        if self.by is None:
            shown = t.any(axis=1) if self.drops_silent else np.ones(len(t), bool)
            found = np.array(result if hasattr(result, "shape") else list(result), dtype=float)
            assert found.shape == (shown.sum(),), f"not one score for each artist: {found}"
            scores = np.zeros(len(t))
            scores[shown] = found
            return scores

        def field(row, name):
            by_item = isinstance(name, int) or isinstance(row, Mapping)
            return row if name is None else row[name] if by_item else getattr(row, name)

        if getattr(getattr(result, "index", None), "nlevels", 1) > 1:
            result = result.reset_index()
        if hasattr(result, "iterrows"):
            rows = list(zip(result.index, result.to_dict("records")))
        elif hasattr(result, "to_dicts") or hasattr(result, "to_pylist"):
            records = result.to_dicts() if hasattr(result, "to_dicts") else result.to_pylist()
            rows = list(enumerate(records))
        elif isinstance(result, Mapping) and self.by is not LABELS and self.by in result:
            rows = list(enumerate(dict(zip(result, row)) for row in zip(*result.values())))
        else:
            rows = list(result.items() if hasattr(result, "items") else enumerate(result))
        names = [label if self.by is LABELS else field(row, self.by) for label, row in rows]
        assert len(set(names)) == len(names), f"an artist is repeated: {names}"
        assert set(names) <= set(artists), f"an artist is unknown: {names}"
        paid = {name: field(row, self.amount) for name, (_, row) in zip(names, rows)}
        return np.array([paid.get(artist, 0) for artist in artists], dtype=float)


LABELS = object()  # The artists are the result's keys, or its index.
'''

PYTHON_IMPORTS = (
    "import decimal",
    "import importlib",
    "import inspect",
    "import operator",
    "import sys",
    "import types",
    "import warnings",
    "from collections.abc import Mapping",
    "from contextlib import contextmanager",
)

SQL = '''\
class Query:
    """A SQL file. It takes verify-index to run it with its dialect's meaning."""

    def __init__(self, file, **settings):
        self.path, self.settings = Path(__file__).resolve().parent / file, settings

    def __call__(self, streams, users=None, params=None):
        settings = dict(self.settings)
        settings["parameters"] = {**settings.get("parameters", {}), **(params or {})}
        formula = load(Source(name=self.path.name, target=self.path, **settings))
        t = np.array(streams, dtype=float)
        try:
            return formula.scores(t, users or range(t.shape[1]))
        except Undefined as fault:
            raise AssertionError(f"not an index: {fault}") from None
'''

SQL_IMPORTS = (
    "from verifier.formula.load import load",
    "from verifier.formula.loaded import Undefined",
    "from verifier.model.request import Source",
)
