import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Connection } from "../../engine/database.ts";
import { relationOf } from "../../ledger/objects.ts";
import type { Manifest, RelationNode } from "../../project/manifest.ts";
import type { Session } from "../../run/session.ts";
import { earlierVersionSql, findModel, withoutLocks } from "../../run/table-versions.ts";
import { openWorkspace } from "../../run/workspace.ts";
import { withAttached, withScratchFile } from "../../tables/storage/catalog/scratch.ts";
import { createSchemaSql, createViewSql, fullName } from "../../tables/storage/catalog/statements.ts";
import { findSnapshot, withSnapshot } from "./snapshot.ts";

/**
 * As `withSnapshot`, with earlier versions of some models, each chosen as `MODEL=VERSION`. They are put into a copy
 * of the snapshot, so that every spelling of a name, and every view above it, reads the same rows.
 */
export function withSnapshotAsOf<Result>(
  session: Session,
  choices: readonly string[],
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const workspace = openWorkspace(session, [], new Set());
  const versions = chosenVersions(workspace.manifest, choices);
  return withScratchFile(async (path) => {
    await session.store.copy(await findSnapshot(session), path);
    await withoutLocks(session, (connection) =>
      withAttached(connection, path, "read_write", async (catalogName) => {
        for (const [node, at] of versions) {
          const relation = relationOf(node, session.catalogName);
          const rows = await earlierVersionSql(workspace, node, at, connection);
          if (relation.database !== undefined) {
            throw new TxError(`\`${node.name}\` is in the database ${node.database}, which the snapshot does not hold`);
          }
          await connection.run(createSchemaSql(relation, catalogName));
          await connection.run(createViewSql(fullName(relation, catalogName), rows));
        }
      }),
    );
    return withSnapshot(session, work, path);
  });
}

function chosenVersions(manifest: Manifest, choices: readonly string[]): Map<RelationNode, string> {
  const versions = new Map<RelationNode, string>();
  for (const choice of choices) {
    const [, name, at] = /^(.+)=(.+)$/s.exec(choice) ?? [];
    if (name === undefined || at === undefined) {
      throw new TxError(`--as-of ${choice} names no model and version`, {
        hint: "write it like orders=3 or orders=2024-05-01T12:00:00Z",
      });
    }
    const node = findModel(manifest, name.trim());
    if (versions.has(node)) {
      throw new TxError(`--as-of names \`${node.name}\` twice`, { hint: "`tx table changes` compares two versions" });
    }
    versions.set(node, at);
  }
  return versions;
}
