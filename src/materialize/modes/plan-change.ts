import type { Column } from "../../engine/database.ts";
import { quoteIdentifiers, subquery } from "../../sql/quote.ts";
import type { TableChange } from "../../tables/storage/table-storage.ts";
import { append } from "./append.ts";
import type { ChangeRequest, Mode } from "./change-request.ts";
import { deleteInsert, deleteKeysOf } from "./delete-insert.ts";
import { insertOverwrite, requirePartitions } from "./insert-overwrite.ts";
import { type Load, planLoad } from "./load.ts";
import { firstMerge, merge } from "./merge.ts";
import { schemaPolicyOf } from "./mode-config.ts";
import { overwrite } from "./overwrite.ts";

export { dropStaged } from "./staging.ts";

interface Strategy {
  /** Also checks the configs, so that a mistake shows on the first run and not only on the second. */
  first(request: ChangeRequest): TableChange | Promise<TableChange>;
  later(load: Load): Promise<TableChange>;
}

const STRATEGIES: Readonly<Record<Exclude<Mode, "overwrite">, Strategy>> = {
  append: { first: overwrite, later: append },
  merge: { first: firstMerge, later: merge },
  "delete+insert": {
    first(request) {
      deleteKeysOf(request, request.columns);
      return overwrite(request);
    },
    later: deleteInsert,
  },
  insert_overwrite: {
    first(request) {
      requirePartitions(request, request.table.partitionBy);
      return overwrite(request);
    },
    later: insertOverwrite,
  },
};

/** Turns a model's query into a change of its table. The change may read temporary tables, which `dropStaged` frees. */
export async function planChange(asked: ChangeRequest): Promise<TableChange> {
  const request = withDistinctNames(asked);
  const { mode, base } = request;
  if (mode === "overwrite") {
    return overwrite(request);
  }
  schemaPolicyOf(request);
  const strategy = STRATEGIES[mode];
  return base === undefined ? strategy.first(request) : strategy.later(planLoad(request, base));
}

/** Names a second `a` `a_1`, as CREATE TABLE AS does. */
function withDistinctNames(request: ChangeRequest): ChangeRequest {
  const taken = new Set<string>();
  const columns = request.columns.map((column): Column => {
    let name = column.name;
    for (let number = 1; taken.has(name.toLowerCase()); number++) {
      name = `${column.name}_${number}`;
    }
    taken.add(name.toLowerCase());
    return name === column.name ? column : { ...column, name };
  });
  if (columns.every((column, index) => column === request.columns[index])) {
    return request;
  }
  const names = quoteIdentifiers(columns.map(({ name }) => name));
  return { ...request, columns, sql: `select * from ${subquery(request.sql)} as model(${names})` };
}
