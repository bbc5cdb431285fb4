import { constants } from "node:fs";
import { copyFile, mkdir, rm, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Database } from "../../engine/database.ts";
import { keyOf } from "../../ledger/objects.ts";
import { IN_MEMORY } from "../../ledger/settings.ts";
import { nodesOf } from "../../run/workspace.ts";
import { Catalog } from "../../tables/catalog.ts";
import { syncCatalog } from "../../tables/sync-catalog.ts";
import type { Side } from "./side.ts";

const COPY_ATTEMPTS = 3;

/** A private copy of the working catalog, brought up to date from the ledger. Opening the real one would lock it. */
export async function openCatalogCopy({ session, scope, node, head }: Side, folder: string): Promise<Database> {
  const { profile } = scope.project;
  const needed = scope.graph.ancestors([node.uniqueId]).add(node.uniqueId);
  const path = profile.path === IN_MEMORY ? IN_MEMORY : await copyCatalog(profile.path, join(folder, "catalog"));
  const isOutside = nodesOf(scope, needed).some((each) => "database" in each && each.database !== profile.catalogName);
  const attach = (isOutside ? profile.connection.attach : [])?.map((each) => ({
    ...each,
    options: { ...each.options, read_only: true },
  }));
  const database = await session.openOther({ path, attach });
  const ledger = await session.ledger();
  const catalog = await Catalog.open(session.settings, ledger, database, session.invocation.id, IN_MEMORY);
  const heads = head?.content.kind === "table" ? [head] : ledger.liveHeads().filter((each) => needed.has(each.node));
  const keys = heads.map(({ relation }) => keyOf(relation));
  await syncCatalog(catalog, new Map(), { warn: () => undefined, onlyRestores: true, keys });
  const [fault] = catalog.working.faults;
  if (fault) {
    throw new TxError(`${fault[0]} of the target \`${profile.targetName}\` cannot be read here: ${fault[1].message}`);
  }
  return database;
}

/**
 * A copy made while nothing was written is as sound as the files after a crash. Failing that there is no copy, and
 * the tables come from the catalogs that are stored beside the ledger.
 */
async function copyCatalog(path: string, folder: string): Promise<string> {
  const files = [path, `${path}.wal`];
  const stampOf = (file: string): Promise<string | undefined> =>
    stat(file).then(
      ({ size, mtimeMs }) => `${size} ${mtimeMs}`,
      () => undefined,
    );
  const copy = (file: string): Promise<void> =>
    copyFile(file, join(folder, basename(file)), constants.COPYFILE_FICLONE);
  await mkdir(folder);
  for (let attempt = 1; attempt <= COPY_ATTEMPTS; attempt++) {
    const before = await Promise.all(files.map(stampOf));
    const copies = await Promise.allSettled(files.filter((_, index) => before[index]).map(copy));
    const after = await Promise.all(files.map(stampOf));
    if (String(before) === String(after) && copies.every(({ status }) => status === "fulfilled")) {
      break;
    }
    await Promise.all(files.map((file) => rm(join(folder, basename(file)), { force: true })));
  }
  return join(folder, basename(path));
}
