import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { isIP } from "node:net";
import { join } from "node:path";
import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import { isLoopback } from "../stores/loopback.ts";

export interface DocsServer {
  readonly url: string;
  close(): Promise<void>;
}

/** The target folder may hold anything, so only these are served. */
const FILES = new Map([
  ["/", "index.html"],
  ["/index.html", "index.html"],
  ["/manifest.json", "manifest.json"],
  ["/catalog.json", "catalog.json"],
]);

/** Reads the files at each request, so that a new `docs generate` shows on reload. */
export async function serveDocs(folder: string, host: string, port: number): Promise<DocsServer> {
  if (!existsSync(join(folder, "index.html"))) {
    throw new TxError(`there is no site in ${folder}`, { hint: "write it with `tx docs generate`" });
  }
  const server = createServer((request, response) => void answer(request, response, folder, host));
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new TxError(`cannot listen on ${host}, port ${port}: ${messageOf(error)}`, {
      hint: "choose another with --port or --host",
    });
  }
  const address = server.address();
  const bound = typeof address === "object" && address ? address.port : port;
  return {
    url: `http://${isIP(host) === 6 ? `[${host}]` : host}:${bound}/`,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

async function answer(request: IncomingMessage, response: ServerResponse, folder: string, host: string): Promise<void> {
  const refuse = (status: number, reason: string): void => {
    response.writeHead(status, { "content-type": "text/plain" }).end(`${reason}\n`);
  };
  if (isLoopback(host) && !isLoopback(request.headers.host?.replace(/:\d+$/, "") ?? "")) {
    // Or a web page could read the site, by pointing a name of its own at this machine.
    return refuse(403, "This site answers to localhost only. To share it, use --host.");
  }
  if (request.method !== "GET" && request.method !== "HEAD") {
    return refuse(405, "Only GET and HEAD are served.");
  }
  const name = FILES.get(request.url?.split("?")[0] ?? "");
  const body = name && (await readFile(join(folder, name)).catch(() => undefined));
  if (!name || !body) {
    return refuse(404, "Not found.");
  }
  const type = name.endsWith(".html") ? "text/html; charset=utf-8" : "application/json";
  response.writeHead(200, { "content-type": type, "cache-control": "no-store", "x-content-type-options": "nosniff" });
  response.end(body);
}
