import type { IncomingMessage } from "node:http";
import * as z from "zod/mini";
import { toCsv, toJson } from "../commands/query/cell-text.ts";
import type { QueryResult } from "../engine/database.ts";
import { Refusal } from "./refusal.ts";

export interface Representation {
  readonly type: string;
  readonly write: (result: QueryResult) => string;
}

const REPRESENTATIONS: readonly Representation[] = [
  { type: "application/json", write: toJson },
  { type: "text/csv", write: (result) => toCsv(result, true) },
];

/** The one that `Accept` ranks highest. Of equals, one that it names wins over one that a wildcard covers. */
export function chooseRepresentation(accept: string | undefined): Representation {
  const ranges = (accept || "*/*").split(",").map((range) => {
    const [type, ...parameters] = range.split(";").map((part) => part.trim().toLowerCase());
    return { type, quality: Number(parameters.find((part) => part.startsWith("q="))?.slice(2) ?? 1) };
  });
  const ranked = REPRESENTATIONS.map((representation) => {
    const names = [representation.type, representation.type.replace(/\/.*/, "/*"), "*/*"];
    const matches = names.map((name) => ranges.find(({ type }) => type === name));
    const vagueness = matches.findIndex((match) => match !== undefined);
    return { representation, vagueness, quality: matches[vagueness]?.quality ?? 0 };
  });
  const [best] = ranked
    .filter(({ quality }) => quality > 0)
    .sort((left, right) => right.quality - left.quality || left.vagueness - right.vagueness);
  if (!best) {
    throw new Refusal(406, "rows come as application/json or text/csv");
  }
  return best.representation;
}

export async function readQuery(request: IncomingMessage, kilobytes: number): Promise<string> {
  const body = z.strictObject({ query: z.string() }).safeParse(parseJson(await readBody(request, kilobytes)));
  if (!body.success) {
    throw new Refusal(400, 'the body must be JSON in UTF-8, with one key: {"query": "select 1"}');
  }
  if (body.data.query.includes("\0")) {
    throw new Refusal(400, "the query has a NUL character", "write chr(0)");
  }
  return body.data.query;
}

/** What follows the limit is thrown away rather than cut off, so that a client that is still sending gets its answer. */
function readBody(request: IncomingMessage, kilobytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= kilobytes * 1000) {
        chunks.push(chunk);
      } else {
        reject(new Refusal(413, `the body is larger than ${kilobytes} kB`));
      }
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("close", () => reject(new Refusal(400, "the body was cut short")));
  });
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    return undefined;
  }
}
