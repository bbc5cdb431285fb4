import type { Connection } from "../../../engine/database.ts";
import type { TableVersion } from "../../../ledger/table-version.ts";
import { hasFilenameColumn, noRowsSql } from "../file-scan.ts";

/** More than the arguments of any call that tx writes. */
const PARAMETERS = Array.from({ length: 40 }, (_, index) => `p${index} := null`).join(", ");

export interface ExternalView {
  readonly version: TableVersion;
  /** The statements that make the view. */
  readonly sql: string;
}

/**
 * Runs statements that make views of external tables, without opening a file. DuckDB binds a view as it is made, which
 * would cost a request for each table. So a temporary macro with the table's columns hides the reader meanwhile: the
 * view stores the reader's name, and finds the real one from then on.
 */
export async function createExternalViews(connection: Connection, views: readonly ExternalView[]): Promise<void> {
  const hidden = new Set<string>();
  let last = "";
  const statements = views.flatMap(({ version, sql }) => {
    const readers = readersOf(version);
    const named = hasFilenameColumn(version) || version.customView ? [] : [{ name: "filename", type: "VARCHAR" }];
    const rows = noRowsSql([...version.columns, ...named]);
    const macros = readers.map((reader) => `create or replace temp macro ${reader}(${PARAMETERS}) as table ${rows}`);
    const isSame = macros.join() === last;
    last = macros.join();
    for (const reader of readers) {
      hidden.add(reader);
    }
    return isSame ? [sql] : [...macros, sql];
  });
  if (statements.length === 0) {
    return;
  }
  const drops = [...hidden].map((reader) => `drop macro table temp.main.${reader}`);
  try {
    await connection.run(["begin", ...statements, ...drops, "commit"].join(";\n"));
  } finally {
    await connection.rollback();
  }
}

function readersOf({ format }: TableVersion): string[] {
  if (format === "csv" || format === "json") {
    return [`read_${format}`];
  }
  return format === "delta" ? ["read_parquet", "delta_scan"] : ["read_parquet"];
}
