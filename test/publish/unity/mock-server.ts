import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const TOKEN = "unity-t0ken-for-tests";
const PAGE_LENGTH = 2;

type Reply = [status: number, body: object];

function failure(status: number, code: string, message: string): Reply {
  return [status, { error_code: code, message }];
}

/** The part of Unity Catalog's API that tx uses, with the one catalog `lake`. */
export async function startUnity() {
  const mock = {
    url: "",
    schemas: new Set<string>(),
    /** By full name. */
    tables: new Map(),
    exchanges: [] as { method: string; url: string; body: unknown; status: number; reply: object }[],
    /** Requests whose `METHOD /path` matches get a 500. */
    failing: undefined as RegExp | undefined,
  };

  function listTables(query: URLSearchParams): Reply {
    const schema = `${query.get("catalog_name")}.${query.get("schema_name")}`;
    if (!mock.schemas.has(schema)) {
      return failure(404, "SCHEMA_NOT_FOUND", `Schema not found: ${schema}`);
    }
    const after = `${schema}.${query.get("page_token") ?? ""}`;
    const names = [...mock.tables.keys()].filter((name) => name.startsWith(`${schema}.`) && name > after).sort();
    const tables = names.slice(0, PAGE_LENGTH).map((name) => mock.tables.get(name));
    return [200, { tables, next_page_token: names.length > PAGE_LENGTH ? tables.at(-1).name : undefined }];
  }

  function createSchema(body): Reply {
    if (body.catalog_name !== "lake") {
      return failure(404, "CATALOG_NOT_FOUND", `Catalog not found: ${body.catalog_name}`);
    }
    mock.schemas.add(`lake.${body.name}`);
    return [200, body];
  }

  function createTable(body): Reply {
    const schema = `${body.catalog_name}.${body.schema_name}`;
    if (!mock.schemas.has(schema)) {
      return failure(404, "SCHEMA_NOT_FOUND", `Schema not found: ${schema}`);
    }
    if (!/^[\w@-]+$/.test(body.name)) {
      return failure(400, "INVALID_ARGUMENT", "Name is not valid");
    }
    if (mock.tables.has(`${schema}.${body.name}`)) {
      return failure(409, "TABLE_ALREADY_EXISTS", "Table already exists");
    }
    const table = { ...body, table_id: crypto.randomUUID() };
    mock.tables.set(`${schema}.${body.name}`, table);
    return [200, table];
  }

  function answer(method: string, url: URL, body: unknown): Reply {
    const call = `${method} ${url.pathname.replace("/api/2.1/unity-catalog", "")}`;
    const name = decodeURIComponent(/^(?:GET|DELETE) \/tables\/(.+)$/.exec(call)?.[1] ?? "");
    const table = mock.tables.get(name);
    if (mock.failing?.test(call)) {
      return failure(500, "INTERNAL", "out of order");
    }
    if (table) {
      return [200, method === "DELETE" && mock.tables.delete(name) ? {} : table];
    }
    const routes = {
      "GET /tables": () => listTables(url.searchParams),
      "POST /tables": () => createTable(body),
      "POST /schemas": () => createSchema(body),
    };
    return routes[call]?.() ?? failure(404, "TABLE_NOT_FOUND", `Table not found: ${name}`);
  }

  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = JSON.parse((await text(request)) || "null");
    const [status, reply] =
      headers.authorization === `Bearer ${TOKEN}`
        ? answer(method, new URL(url, mock.url), body)
        : failure(401, "UNAUTHENTICATED", `Invalid token: ${headers.authorization}`);
    mock.exchanges.push({ method, url, body, status, reply });
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(reply));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  mock.url = `http://127.0.0.1:${server.address().port}`;
  return mock;
}
