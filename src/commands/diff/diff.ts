/** `tx diff`: what this target's table has that another's has not. Both targets are only read. */

import { dirname, join } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import { suggest } from "../../diagnostics/suggest.ts";
import type { Column } from "../../engine/database.ts";
import { Settings } from "../../materialize/config.ts";
import { sameName, unquoted } from "../../materialize/relation/names.ts";
import { Session } from "../../run/session.ts";
import { quoteText } from "../../sql/quote.ts";
import { withScratchFile } from "../../tables/storage/catalog/scratch.ts";
import { type SharedColumn, shareColumns } from "./columns.ts";
import { type Comparison, compareRows, type RowDifferences } from "./compare.ts";
import { type CopiedRows, copyRows, findSide, openEmpty, refuseSharedRelation, type Side } from "./side.ts";

export interface SchemaDifferences {
  readonly added: readonly Column[];
  readonly removed: readonly Column[];
  readonly retyped: readonly SharedColumn[];
  readonly isReordered: boolean;
}

/** "Added" is what this target has and the other has not. */
export interface Diff {
  readonly model: string;
  readonly target: string;
  readonly against: string;
  readonly key: readonly string[];
  readonly schema: SchemaDifferences;
  readonly rows: RowDifferences;
}

export async function diff(session: Session, model: string, against: string, key?: readonly string[]): Promise<Diff> {
  if (against === session.project.profile.targetName) {
    throw new TxError(`\`${against}\` is this command's own target`, {
      hint: "name another with --against, or choose this side with --target",
    });
  }
  // The project's warnings are given once, for this target.
  const flags = { ...session.options.flags, target: against };
  const other = new Session({ ...session.options, flags, emit: () => undefined });
  try {
    const [ours, theirs] = [await findSide(session, model), await findSide(other, model)];
    refuseSharedRelation(ours, theirs);
    return await withScratchFile((path) => compareSides(ours, theirs, key, dirname(path)));
  } finally {
    await other.close();
  }
}

export function isEqual({ schema, rows }: Diff): boolean {
  const columns = schema.added.length + schema.removed.length + schema.retyped.length;
  return !schema.isReordered && columns + rows.added + rows.removed + rows.changed === 0;
}

async function compareSides(
  ourSide: Side,
  theirSide: Side,
  keyNames: readonly string[] | undefined,
  folder: string,
): Promise<Diff> {
  const ours = await copyRows(ourSide, join(folder, "ours"));
  const theirs = await copyRows(theirSide, join(folder, "theirs"));
  const database = await openEmpty(ourSide.session, folder);
  const attach = ({ file }: CopiedRows, name: string): string => `attach ${quoteText(file)} as ${name} (read_only)`;
  try {
    return await database.withConnection(async (connection) => {
      await connection.run(`${attach(ours, "ours")}; ${attach(theirs, "theirs")}`);
      const shared = await shareColumns(connection, ours.columns, theirs.columns);
      const key = keyNames ? givenKey(shared, keyNames) : configuredKey(ourSide, shared);
      const comparison = { ours, theirs, shared, key };
      return {
        model: ourSide.node.name,
        target: ours.target,
        against: theirs.target,
        key: key.map(({ name }) => name),
        schema: compareSchemas(comparison),
        rows: await compareRows(connection, comparison),
      };
    });
  } finally {
    await database.close();
  }
}

function compareSchemas({ ours, theirs, shared }: Comparison): SchemaDifferences {
  const isShared = (column: Column): boolean => shared.some(({ name }) => sameName(name, column.name));
  return {
    added: ours.columns.filter((column) => !isShared(column)),
    removed: theirs.columns.filter((column) => !isShared(column)),
    retyped: shared.filter((column) => column.ours.type !== column.theirs.type),
    isReordered: theirs.columns.filter(isShared).some(({ name }, index) => !sameName(name, shared[index]?.name ?? "")),
  };
}

function givenKey(shared: readonly SharedColumn[], names: readonly string[]): SharedColumn[] {
  const find = (name: string): SharedColumn | undefined =>
    shared.find((column) => sameName(column.name, unquoted(name.trim())));
  return names
    .flatMap((name) => (find(name) ? [name] : name.split(",")))
    .map((name) => {
      const column = find(name);
      if (!column) {
        const known = shared.map((each) => each.name);
        throw new TxError(`the key \`${name}\` is not a column of both tables`, {
          hint: suggest(name, known) ?? `both have ${known.join(", ") || "none"}`,
        });
      }
      return column;
    });
}

/** `unique_key` may be an expression, or a column that only one target has yet. */
function configuredKey({ node, session }: Side, shared: readonly SharedColumn[]): SharedColumn[] {
  try {
    return givenKey(shared, Settings.of(node).texts("unique_key"));
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    session.invocation.warn({ message: `${error.message}, so whole rows are compared`, hint: "name a key with --key" });
    return [];
  }
}
