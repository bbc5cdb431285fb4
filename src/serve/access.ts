import { createHash, timingSafeEqual } from "node:crypto";
import { lookup } from "node:dns/promises";
import type { IncomingHttpHeaders } from "node:http";
import { TxError } from "../diagnostics/diagnostic.ts";
import { isLoopback } from "../stores/loopback.ts";
import { Refusal } from "./refusal.ts";

/** The address to listen on. Any but a loopback one needs a token. */
export async function bindingAddress(host: string, token: string | undefined): Promise<string> {
  const found = await lookup(host.replace(/^\[(.*)\]$/, "$1")).catch(() => undefined);
  if (!found?.address) {
    throw new TxError(`the host \`${host}\` has no address`, { hint: "give --host an address of this machine" });
  }
  if (token === undefined && !isLoopback(found.address)) {
    throw new TxError(`serving on ${host} would open the snapshot to other machines, and there is no token`, {
      hint: "set TX_SERVE_TOKEN, or leave out --host",
    });
  }
  return found.address;
}

/** Without a token, any web page could reach a loopback server, from its own origin or under a name that it rebinds. */
export function checkIsLocal({ host, origin }: IncomingHttpHeaders): void {
  const urls = [`http://${host}`, ...(origin === undefined ? [] : [origin])];
  if (!urls.every((url) => URL.canParse(url) && isLoopback(new URL(url).hostname))) {
    throw new Refusal(403, "without a token, Host and Origin must be this machine's loopback", "set TX_SERVE_TOKEN");
  }
}

export function checkToken({ authorization = "" }: IncomingHttpHeaders, token: string): void {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  const [, given = ""] = /^bearer +(.*)$/i.exec(authorization) ?? [];
  if (!timingSafeEqual(digest(given), digest(token))) {
    throw new Refusal(401, "the token is missing or wrong", "send the header `Authorization: Bearer TOKEN`");
  }
}
