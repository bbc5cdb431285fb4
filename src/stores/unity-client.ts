/** The few calls of Unity Catalog's REST API that tx makes. */

import * as z from "zod/mini";
import { ApiError, callApi, type JsonApi } from "./json-api.ts";

const ROOT = "/api/2.1/unity-catalog";
/** The most that the specification allows. */
const PAGE_LENGTH = "50";

const text = z.nullish(z.string());
const TABLE = z.object({
  name: z.string(),
  data_source_format: text,
  storage_location: text,
  properties: z.nullish(z.record(z.string(), z.string())),
});
const PAGE = z.object({ tables: z.nullish(z.array(TABLE)), next_page_token: text });

export type UnityTable = z.infer<typeof TABLE>;

export class UnityClient {
  private readonly api: JsonApi;

  constructor({ url, token }: { readonly url: string; readonly token?: string }, signal?: AbortSignal) {
    this.api = { name: "Unity Catalog", url, token, signal };
  }

  getTable(fullName: string): Promise<UnityTable> {
    return callApi(this.api, { path: `${ROOT}/tables/${encodeURIComponent(fullName)}`, answer: TABLE });
  }

  /** Undefined if there is no such schema. */
  async listTables(catalog: string, schema: string): Promise<UnityTable[] | undefined> {
    const query = new URLSearchParams({ catalog_name: catalog, schema_name: schema, max_results: PAGE_LENGTH });
    const tables: UnityTable[] = [];
    const tokens = new Set<string>();
    for (;;) {
      const page = await unlessMissing(callApi(this.api, { path: `${ROOT}/tables?${query}`, answer: PAGE }));
      tables.push(...(page?.tables ?? []));
      if (!page?.next_page_token) {
        return page && tables;
      }
      if (tokens.has(page.next_page_token)) {
        throw new ApiError(`Unity Catalog at ${this.api.url} gives the same page of tables again and again`);
      }
      tokens.add(page.next_page_token);
      query.set("page_token", page.next_page_token);
    }
  }

  async createSchema(catalog: string, name: string): Promise<void> {
    await callApi(this.api, { method: "POST", path: `${ROOT}/schemas`, body: { name, catalog_name: catalog } });
  }

  /** `table` is the specification's `CreateTable`. */
  async createTable(table: object): Promise<void> {
    await callApi(this.api, { method: "POST", path: `${ROOT}/tables`, body: table });
  }

  /** An external table's files stay. */
  async deleteTable(fullName: string): Promise<void> {
    await unlessMissing(
      callApi(this.api, { method: "DELETE", path: `${ROOT}/tables/${encodeURIComponent(fullName)}` }),
    );
  }
}

async function unlessMissing<Answer>(call: Promise<Answer>): Promise<Answer | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) {
      return undefined;
    }
    throw error;
  }
}
