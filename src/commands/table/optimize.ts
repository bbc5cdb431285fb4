import { TxError } from "../../diagnostics/diagnostic.ts";
import type { TableVersion } from "../../ledger/table-version.ts";
import { exposeHead } from "../../tables/expose.ts";
import { settle } from "../../tables/settle.ts";
import type { Optimized, OptimizeOptions } from "../../tables/storage/table-upkeep.ts";
import { compactFiles } from "../../tables/versions.ts";
import type { TableChanger } from "./change-table.ts";
import { commitUpkeep, planInPlace } from "./change-table.ts";

/** Joins a table's small files. Undefined if it has none. */
export async function optimizeTable(
  table: TableChanger,
  options: OptimizeOptions,
): Promise<(Optimized & { number: number }) | undefined> {
  const { catalog, upkeep, tools } = table;
  const plan = planInPlace(table);
  const { head: from, base, placement } = await settle(catalog, plan, "add", tools);
  const { name } = plan.table;
  if (!upkeep && !base) {
    throw new TxError(`\`${name}\` has no table yet`, { hint: `\`tx build -s ${name}\` builds it` });
  }
  const optimized = await (upkeep
    ? upkeep.optimize(plan.table, options, tools)
    : base && compactFiles(plan.table, base, options, tools));
  if (!optimized?.filesRemoved) {
    await exposeHead(catalog, plan, tools, { placement });
    return undefined;
  }
  // Another writer's commit may have come between.
  const hasSameRows = !upkeep || (base !== undefined && rowsIn(base) === rowsIn(optimized.version));
  await commitUpkeep(table, plan, optimized.version, { operation: "optimize", from, hasSameRows, placement });
  return {
    ...optimized,
    number: upkeep?.numberOf(optimized.version) ?? catalog.headAt(plan.relation)?.step.number ?? 0,
  };
}

function rowsIn({ files }: TableVersion): number {
  return files.reduce((total, { rows }) => total + (rows ?? Number.NaN), 0);
}
