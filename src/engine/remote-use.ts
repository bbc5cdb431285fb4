import { s3SecretsOf } from "../stores/s3/settings.ts";
import type { Extensions } from "./extensions.ts";
import type { Setup } from "./setup.ts";

const REMOTE_ADDRESS = /['"](s3[an]?|gc?s|r2|https?|hf):\/\/|\bsecret\b[^;]*\btype\s+'?(s3|gcs|r2)\b/i;
const READS_NO_FILE = /^(commit|end|rollback|abort|drop|comment|alter|create\s+schema)\b/i;
const LINK_ONLY = /['"]https?:\/\//gi;
const READER_CALL = /\b(from|join|to|attach)\s+['"]|\b(read_\w+|\w+_scan|glob|parquet_\w+)\s*\(/i;
const BRINGS_DEFINITIONS = /^(attach|create\s+(or\s+replace\s+)?(macro|function))\b/i;
const VIEWS = "select view_name, sql from duckdb_views() where not internal";
const MACROS =
  "select function_name, macro_definition from duckdb_functions() where not internal and macro_definition is not null";

/**
 * Outside a transaction, a statement that lacks httpfs fails and is sent again. Inside one, that failure would abort
 * the transaction, so the need has to be foreseen: from the statement's text, and from the stored views and macros.
 */
export class RemoteUse {
  private storedNames?: Promise<ReadonlySet<string>>;
  /** Listing the macros takes ten times as long as listing the views, so a profile with no remote use is spared it. */
  private mayHaveRemoteMacros: boolean;

  constructor(
    private readonly setup: Setup,
    private readonly extensions: Extensions,
  ) {
    this.mayHaveRemoteMacros = s3SecretsOf(setup.options).length > 0 || extensions.isDeclared("httpfs");
  }

  async prepareFor(statement: string): Promise<void> {
    if (READS_NO_FILE.test(statement)) {
      return;
    }
    if (namesRemoteFile(statement) || (await this.namesRemoteView(statement))) {
      // This was a guess. If it was right, the statement fails and brings this error up again.
      await this.extensions.require("httpfs").catch(() => undefined);
    }
  }

  /** Call after each statement. A view needs no notice, as making one that reads a remote file loads httpfs. */
  notice(statement: string): void {
    if (BRINGS_DEFINITIONS.test(statement) && (/^attach/i.test(statement) || namesRemoteFile(statement))) {
      this.storedNames = undefined;
      this.mayHaveRemoteMacros = true;
    }
  }

  private async namesRemoteView(statement: string): Promise<boolean> {
    this.storedNames ??= this.findRemoteViews();
    const names = await this.storedNames;
    return names.size > 0 && wordsOf(statement).some((word) => names.has(word));
  }

  /** The words in the names of the views and macros that read a remote file, directly or through one another. */
  private async findRemoteViews(): Promise<Set<string>> {
    const [json] = await this.setup.firstRow(`
      select to_json(list([name, sql]))
      from (${this.mayHaveRemoteMacros ? `${VIEWS} union all ${MACROS}` : VIEWS}) stored(name, sql)
      having bool_or(contains(sql, '://'))`);
    const stored: [string, string][] = JSON.parse(json || "[]");
    const readers = new Map<string, string[]>();
    for (const [name, sql] of stored) {
      for (const word of new Set(wordsOf(sql))) {
        const known = readers.get(word) ?? [];
        known.push(name);
        readers.set(word, known);
      }
    }
    const names = new Set(stored.filter(([, sql]) => namesRemoteFile(sql)).flatMap(([name]) => wordsOf(name)));
    for (const name of names) {
      for (const word of readers.get(name)?.flatMap(wordsOf) ?? []) {
        names.add(word);
      }
    }
    return names;
  }
}

/** A web address in a query that opens no file is only data. */
function namesRemoteFile(sql: string): boolean {
  return REMOTE_ADDRESS.test(READER_CALL.test(sql) ? sql : sql.replace(LINK_ONLY, ""));
}

function wordsOf(sql: string): string[] {
  return sql.toLowerCase().match(/[\w\u0080-\uffff]+/g) ?? [];
}
