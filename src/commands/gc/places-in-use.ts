import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Connection } from "../../engine/database.ts";
import { isExternal, planStorage } from "../../materialize/external/storage-plan.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Workspace } from "../../run/workspace.ts";
import { isInside, toAddress } from "../../stores/address.ts";
import type { ExternalTable } from "../../tables/storage/table-storage.ts";

/** Where the project's external tables go. One whose config is at fault is left out, unless `needsAll`. */
export async function plannedTables(
  { manifest, compiler, session }: Workspace,
  connection: Connection,
  needsAll: boolean,
): Promise<ExternalTable[]> {
  const tables: ExternalTable[] = [];
  for (const node of [...manifest.nodes.values()].filter(isExternal)) {
    try {
      const context = compiler.context(node, { connect: async () => connection });
      tables.push(
        (await planStorage(node, context, { settings: session.settings, ledger: await session.ledger(), manifest }))
          .table,
      );
    } catch (error) {
      if (needsAll || !(error instanceof TxError)) {
        throw error;
      }
    }
  }
  return tables;
}

/** A path or a glob, and the name of the node that has it. */
export interface PathInUse {
  readonly user: string;
  readonly address: string;
}

/** Whatever may be a path in a source's properties or in a node's SQL. To take too much for one only keeps files. */
export function pathsRead(workspace: Workspace): PathInUse[] {
  return [...workspace.manifest.nodes.values()].flatMap((node) =>
    textsOf(node, workspace).map((text) => ({
      user: node.name,
      address: text.includes("}}") ? anyFolderWith(text) : toAddress(text, workspace.invocation.workingDirectory),
    })),
  );
}

function textsOf(node: ProjectNode, { compiler }: Workspace): string[] {
  if (node.resourceType === "source") {
    const properties = Object.values({ ...node.sourceMeta, ...node.meta, ...node.external, external_location: null });
    return [...quotedIn(compiler.relationName(node)), ...properties.filter((value) => typeof value === "string")];
  }
  const code = "materialized" in node && "code" in node ? node.code.file.text : "";
  return quotedIn(code).filter((text) => /[./]\w/.test(text));
}

/** Of a path that starts with Jinja, only the end is known. */
function anyFolderWith(text: string): string {
  const end = text.slice(text.lastIndexOf("}}") + 2);
  return /^\/\w/.test(end) ? `**${end}` : text;
}

function quotedIn(sql: string): string[] {
  return [...sql.matchAll(/(?<=')[^'\n]+(?=')/g)].map(([text]) => text);
}

/** Who uses a location, or one of these files in it. */
export function userOf(paths: readonly PathInUse[], location: string, files: readonly string[]): string | undefined {
  return paths.find(({ address }) => {
    if (address === location || isInside(address, location)) {
      return true;
    }
    const pattern = /[*?[{]/.test(address) ? globPattern(address) : undefined;
    return pattern !== undefined && [location, ...files].some((file) => pattern.test(file));
  })?.user;
}

function globPattern(glob: string): RegExp {
  const parts = glob.split(/(\*\*\/?|[*?]|\[[^\]]*\]|\{[^}]*\})/).map((part, index) => {
    if (index % 2 === 0) {
      return part.replace(/[\\^$.+()|[\]{}]/g, "\\$&");
    }
    return part.startsWith("**") ? ".*" : "[^/]*";
  });
  return new RegExp(`^${parts.join("")}$`, "s");
}
