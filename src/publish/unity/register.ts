import * as z from "zod/mini";
import { TxError, type Warn } from "../../diagnostics/diagnostic.ts";
import type { Ledger } from "../../ledger/ledger.ts";
import { isExternalObject } from "../../ledger/objects.ts";
import type { CatalogObject, Comments, ExternalContent } from "../../ledger/records.ts";
import { loadContents } from "../../ledger/stored-files.ts";
import type { Manifest } from "../../project/manifest.ts";
import type { UnitySettings } from "../../project/profile/services.ts";
import { joinAddress } from "../../stores/address.ts";
import { hash } from "../../stores/hash.ts";
import { UnityClient } from "../../stores/unity-client.ts";
import type { Catalog } from "../../tables/catalog.ts";
import { defineTable } from "./definition.ts";
import { type Registration, reconcile } from "./reconcile.ts";

/**
 * Kept beside the ledger. `schemas`: those that may hold tables of this target. `digest`: of all that is registered,
 * and absent from the start of a registration until it has succeeded.
 */
const RECORD = z.object({ format: z.literal(1), schemas: z.array(z.string()), digest: z.optional(z.string()) });

type RegistrationRecord = z.infer<typeof RECORD>;

export interface RegistrationRequest {
  readonly unity: UnitySettings;
  readonly manifest: Manifest;
  readonly warn: Warn;
  readonly signal?: AbortSignal;
}

/** Brings Unity Catalog in step with the last build that was published. A failure is only a warning. */
export async function registerTables(catalog: Catalog, request: RegistrationRequest): Promise<void> {
  try {
    let file = lastBuild(catalog.ledger);
    for (let isOvertaken = false; file !== undefined; isOvertaken = true) {
      await registerBuild(catalog, file, request, isOvertaken);
      // Another host may have published meanwhile, and the two registrations may have crossed.
      await catalog.ledger.refresh();
      file = lastBuild(catalog.ledger) === file ? undefined : lastBuild(catalog.ledger);
    }
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    request.warn({
      message: `the tables could not be registered: ${error.message}`,
      hint: `${error.hint ?? "no data is affected"}; the next build, or \`tx catalog publish\`, tries again`,
    });
  }
}

/** A rollback leaves the locations as they are, and so their registrations too. */
function lastBuild(ledger: Ledger): string | undefined {
  return ledger.publications().findLast(({ restores }) => restores === undefined)?.file;
}

async function registerBuild(
  { ledger, settings }: Catalog,
  file: string,
  { unity, manifest, warn, signal }: RegistrationRequest,
  distrustsRecord: boolean,
): Promise<void> {
  const report = (name: string, { message, hint }: TxError): void =>
    warn({ message: `\`${name}\` is not up to date in Unity Catalog: ${message}`, hint });
  const objects = (await loadContents(ledger, file)).objects.filter(isExternalObject);
  const wanted = objects.flatMap((object) => registrationsOf(object, manifest, report));
  const digest = digestOf([unity.url, unity.catalog, wanted.map((table) => table.digest).sort()]);
  const record = await readRecord(ledger);
  if (record?.digest === digest && !distrustsRecord) {
    return;
  }
  const wantedSchemas = [...new Set(wanted.map(({ schema }) => schema))];
  const schemas = [...new Set([...(record?.schemas ?? []), ...wantedSchemas])];
  await writeRecord(ledger, { format: 1, schemas });
  let isComplete = true;
  const refuse = (name: string, error: TxError): void => {
    isComplete = false;
    report(name, error);
  };
  const client = new UnityClient(unity, signal);
  await reconcile({ client, catalog: unity.catalog, owner: settings.owner, refuse }, schemas, wanted);
  if (isComplete) {
    await writeRecord(ledger, { format: 1, schemas: wantedSchemas, digest });
  }
}

/** None for a table of another format, or one that Unity Catalog cannot describe. */
function registrationsOf(
  object: CatalogObject<ExternalContent>,
  manifest: Manifest,
  report: (name: string, error: TxError) => void,
): Registration[] {
  const { version } = object.content;
  const schema = object.relation.schema.toLowerCase();
  const name = object.relation.name.toLowerCase();
  if (version.format !== "delta" && version.format !== "parquet") {
    return [];
  }
  try {
    const definition = defineTable(version, descriptionsOf(object, manifest));
    return [{ schema, name, definition, digest: digestOf([schema, name, definition]) }];
  } catch (error) {
    if (!(error instanceof TxError)) {
      throw error;
    }
    report(name, error);
    return [];
  }
}

/** Whether or not `persist_docs` is on. */
function descriptionsOf(
  { node: id, content }: CatalogObject<ExternalContent>,
  manifest: Manifest,
): Comments | undefined {
  const node = manifest.nodes.get(id);
  if (node === undefined || !("materialized" in node)) {
    return content.comments;
  }
  const described = new Map(node.columns.map(({ name, description }) => [name.toLowerCase(), description]));
  const columns = content.version.columns.map(({ name }) => [name, described.get(name.toLowerCase()) || undefined]);
  return { relation: node.description || undefined, columns: Object.fromEntries(columns) };
}

function digestOf(data: unknown): string {
  return hash("sha256", JSON.stringify(data), "hex").slice(0, 32);
}

/** A record that cannot be read costs only a look at the server. */
async function readRecord(ledger: Ledger): Promise<RegistrationRecord | undefined> {
  const bytes = await ledger.store.get(recordAddress(ledger));
  try {
    return RECORD.parse(JSON.parse(String(bytes)));
  } catch {
    return undefined;
  }
}

function writeRecord(ledger: Ledger, record: RegistrationRecord): Promise<void> {
  return ledger.store.put(recordAddress(ledger), `${JSON.stringify(record)}\n`);
}

function recordAddress(ledger: Ledger): string {
  return joinAddress(ledger.address, "unity.json");
}
