import { randomUUID } from "node:crypto";
import { TxError } from "../diagnostics/diagnostic.ts";
import type { Connection } from "../engine/database.ts";
import type { CatalogSettings } from "../ledger/settings.ts";
import type { TableVersion } from "../ledger/table-version.ts";
import { escapeGlob, replacePaths, withAbsolutePaths } from "../sql/portable.ts";
import { quoteText } from "../sql/quote.ts";
import { applyEdits, tokenize } from "../sql/tokens.ts";
import { isInside, isRemote, joinAddress, pathWithin } from "../stores/address.ts";

/**
 * DuckDB makes no view over files that it cannot see. So a view for another root starts its paths from this variable,
 * which only tx sets, and falls back on the reader's root.
 */
const VARIABLE = "_tx_root";

/** Rewrites views for a reader that has the lake at another path. What lies outside the lake keeps its path. */
export class ReaderRoot {
  private readonly start: string;

  constructor(
    private readonly settings: CatalogSettings,
    root: string,
  ) {
    if (isRemote(settings.lake)) {
      throw new TxError("`root` under `tx.publish` is for a lake on a disk, and this one is not", {
        at: settings.profile.file,
      });
    }
    this.start = `coalesce(getvariable(${quoteText(VARIABLE)}), ${quoteText(root.replace(/\/+$/, ""))})`;
  }

  /** Lets this connection make the rewritten views. */
  async prepare(connection: Connection): Promise<void> {
    await connection.run(`set variable ${VARIABLE} = ${quoteText(escapeGlob(this.settings.lake))}`);
  }

  /** A table's query names its files in more places than the reader's first argument, so a stand-in marks them all. */
  tableSql(version: TableVersion, read: (version: TableVersion) => string): string {
    const { lake } = this.settings;
    const standIn = `/${randomUUID()}`;
    const move = (address: string): string =>
      isInside(address, lake) ? joinAddress(standIn, pathWithin(address, lake)) : address;
    const sql = read({ ...version, root: move(version.root), location: move(version.location) });
    const marked = [...tokenize(sql)].filter(({ kind, value }) => kind === "string" && isInside(value, standIn));
    return applyEdits(
      sql,
      marked.map((token) => ({ ...token, text: this.pathSql(token.value, standIn) })),
    );
  }

  viewSql(sql: string): string {
    const lake = escapeGlob(this.settings.lake);
    return replacePaths(withAbsolutePaths(sql, this.settings.workingDirectory), (path, isBare) => {
      const moved = isInside(path, lake) ? this.pathSql(path, lake) : undefined;
      return moved !== undefined && isBare ? `${readerOf(path)}${moved}` : moved;
    });
  }

  private pathSql(path: string, folder: string): string {
    return `(${this.start} || ${quoteText(`/${pathWithin(path, folder)}`)})`;
  }
}

/** The function that DuckDB chooses for a bare path. */
function readerOf(path: string): string {
  if (/\.parquet$/i.test(path)) {
    return "read_parquet";
  }
  return /\.(json|jsonl|ndjson)(\.\w+)?$/i.test(path) ? "read_json" : "read_csv";
}
