"""delta-rs and stock DuckDB as outside readers and writers. Each line of stdin is a script to run; each reply is a line."""

import json
import operator
import os
import sys
import textwrap
import traceback

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import DeltaTable, QueryBuilder, TableFeatures, write_deltalake

COMPARISONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}
connections = {}


def connect(extensions, secret):
    if (extensions, secret) not in connections:
        connection = duckdb.connect(config={"autoload_known_extensions": False, "autoinstall_known_extensions": False})
        for extension in extensions + (("httpfs",) if secret else ()):
            connection.execute(f"load {extension}")
        connection.execute(f"set TimeZone = 'UTC'; {secret or ''}")
        connections[extensions, secret] = connection
    return connections[extensions, secret]


def as_text(connection, query):
    return sorted(row for (row,) in connection.execute(f"select cast(r as varchar) from ({query}) r").fetchall())


def by_datafusion(table, query):
    return pa.table(QueryBuilder().register("t", table).execute(query).read_all())


def read_back(location, storage, secret, read_sql, follow_sql, selected):
    stock = connect((), secret)
    stock.register("arrow_rows", by_datafusion(DeltaTable(location, storage_options=storage), "select * from t"))
    return {
        "delta-rs": as_text(stock, f"select {selected} from arrow_rows"),
        "delta_scan": as_text(connect(("delta",), secret), follow_sql),
        "no extension": as_text(stock, read_sql),
    }


def hidden_rows(location, storage, secret, read_sql, follow_sql):
    """Filters every column by its values and by NULL, and names the readers that then give a wrong count."""
    scanner = connect(("delta",), secret)
    scanner.execute(f"create or replace table whole as {read_sql}")
    table = DeltaTable(location, storage_options=storage)
    dataset = table.to_pyarrow_dataset()
    whole = dataset.to_table()
    stats = pa.table(table.get_add_actions(flatten=True))
    counts = []

    for name, duckdb_type, *_ in scanner.execute("describe whole").fetchall():
        column = '"' + name.replace('"', '""') + '"'
        values = [] if pa.types.is_nested(whole[name].type) else whole[name].drop_null().unique()
        texts = scanner.execute(f"select distinct cast({column} as varchar) from whole where {column} is not null")
        literals = ["'" + text.replace("'", "''") + f"'::{duckdb_type}" for (text,) in texts.fetchall() if len(values)]
        nulls = [f"{column} is null", f"{column} is not null"]
        for condition in nulls + [f"{column} {sign} {literal}" for literal in literals for sign in COMPARISONS]:
            query = f"select (select count(*) from ({follow_sql}) where {condition}), count(*) filter ({condition}) from whole"
            counts.append(("delta_scan", condition, *scanner.execute(query).fetchone()))

        found = by_datafusion(table, f"select {column} from t where {column} is null").num_rows
        counts.append(("delta-rs", nulls[0], found, whole[name].null_count))

        ordered = [value for value in values if pc.equal(value, value).as_py()]  # All but NaN.
        filters = [compare(pc.field(name), value) for value in ordered for compare in COMPARISONS.values()]
        # The pyarrow engine finds no NULL in a file that is older than the column, in delta-rs's own tables too.
        is_counted = f"null_count.{name}" in stats.column_names and stats[f"null_count.{name}"].null_count == 0
        if is_counted or name in table.metadata().partition_columns or pa.types.is_nested(whole[name].type):
            filters += [pc.field(name).is_null(), pc.field(name).is_valid()]
        for each in filters:
            counts.append(("delta-rs with pyarrow", each, dataset.to_table(filter=each).num_rows, whole.filter(each).num_rows))

    faults = [f"{reader} counts {got}, not {wanted}, where {condition}" for reader, condition, got, wanted in counts if got != wanted]
    return {"faults": faults, "tried": len(counts)}


for line in sys.stdin:
    request = json.loads(line)
    scope = {**globals(), **request["given"], "result": None}
    try:
        exec(textwrap.dedent(request["script"]), scope)
        reply = {"result": scope["result"]}
    except BaseException:
        reply = {"error": traceback.format_exc()}
    print(json.dumps(reply, default=str), flush=True)

# deltalake can abort as Python exits.
os._exit(0)
