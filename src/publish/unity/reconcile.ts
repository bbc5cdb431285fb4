import { TxError } from "../../diagnostics/diagnostic.ts";
import { ApiError } from "../../stores/json-api.ts";
import type { UnityClient, UnityTable } from "../../stores/unity-client.ts";

/** The properties by which tx knows its own tables, and whether they are up to date. */
const OWNER = "tx.owner";
const DIGEST = "tx.digest";

/** These refuse one table. Any other failure would meet the next table too. */
const REFUSALS = [400, 403, 409];

export interface Registration {
  readonly schema: string;
  readonly name: string;
  readonly definition: object;
  readonly digest: string;
}

export interface Registrar {
  readonly client: UnityClient;
  readonly catalog: string;
  /** `PROJECT/TARGET`. */
  readonly owner: string;
  readonly refuse: (fullName: string, error: TxError) => void;
}

/** Leaves in these schemas, of the owner's tables, exactly the wanted ones. */
export async function reconcile(
  registrar: Registrar,
  schemas: readonly string[],
  wanted: readonly Registration[],
): Promise<void> {
  const missing: Registration[] = [];
  // Every removal comes first, since a server may refuse two tables at one location.
  for (const schema of schemas) {
    const own = wanted.filter((table) => table.schema === schema);
    await reporting(registrar, schema, async () => {
      missing.push(...(await clearSchema(registrar, schema, own)));
    });
  }
  for (const { schema, name, definition, digest } of missing) {
    const properties = { [OWNER]: registrar.owner, [DIGEST]: digest };
    const table = { ...definition, name, schema_name: schema, catalog_name: registrar.catalog, properties };
    await reporting(registrar, `${schema}.${name}`, () => registrar.client.createTable(table));
  }
}

/** The API cannot change a table, so one that is out of date goes too. Gives the tables that are then to be made. */
async function clearSchema(
  registrar: Registrar,
  schema: string,
  wanted: readonly Registration[],
): Promise<Registration[]> {
  const { client, catalog } = registrar;
  const existing = await client.listTables(catalog, schema);
  if (existing === undefined && wanted.length > 0) {
    await client.createSchema(catalog, schema);
  }
  const missing = new Map(wanted.map((table) => [table.name, table]));
  for (const table of existing ?? []) {
    const name = table.name.toLowerCase();
    const registration = missing.get(name);
    missing.delete(name);
    await reporting(registrar, `${schema}.${name}`, async () => {
      if (isOutdated(registrar, table, registration)) {
        await client.deleteTable(`${catalog}.${schema}.${table.name}`);
        registration && missing.set(name, registration);
      }
    });
  }
  return [...missing.values()];
}

function isOutdated({ owner }: Registrar, { properties }: UnityTable, wanted: Registration | undefined): boolean {
  const isOwn = properties?.[OWNER] === owner;
  if (wanted && !isOwn) {
    throw new TxError(`a table of that name is there already, which ${owner} did not register`, {
      hint: "remove it there, or give the model another `alias` or `schema`",
    });
  }
  return isOwn && properties[DIGEST] !== wanted?.digest;
}

async function reporting(registrar: Registrar, name: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof TxError) || (error instanceof ApiError && !REFUSALS.includes(error.status ?? 0))) {
      throw error;
    }
    registrar.refuse(`${registrar.catalog}.${name}`, error);
  }
}
