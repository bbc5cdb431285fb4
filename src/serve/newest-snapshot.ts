import { setTimeout as sleep } from "node:timers/promises";
import { findSnapshot } from "../commands/query/snapshot.ts";
import { messageOf, TxError } from "../diagnostics/diagnostic.ts";
import { type QueryResult, SqlError } from "../engine/database.ts";
import type { Session } from "../run/session.ts";
import type { ObjectInfo } from "../stores/object-store.ts";
import type { Limits } from "./limits.ts";
import { OpenSnapshot, type Surroundings } from "./open-snapshot.ts";
import { isRuinous } from "./refusal.ts";
import { SpareDatabase } from "./spare-database.ts";

const LOOK_MILLISECONDS = 200;
/** How long a file that would not open is left alone, unless it changes. */
const RETRY_MILLISECONDS = 5000;
/**
 * These are how a query learns that retention has removed an earlier snapshot's files. DuckDB tries a missing file's
 * path as a folder, for which it has no permission.
 */
const UNREADABLE = ["IO", "HTTP", "Permission"];

/** Keeps the newest snapshot open. A query ends on the snapshot that it started on. */
export class NewestSnapshot {
  private readonly stopping = new AbortController();
  private readonly watching: Promise<void>;
  private retiring: Promise<unknown> = Promise.resolve();
  private looking?: Promise<void>;
  private failed?: { readonly tag: string; readonly retryAt: number };
  private complaint?: string;

  private constructor(
    private readonly surroundings: Surroundings,
    private readonly role: string | undefined,
    private current: OpenSnapshot,
    /** Undefined if `current` must be opened again. */
    private tag: string | undefined,
  ) {
    this.watching = this.watch();
  }

  static async open(session: Session, role: string | undefined, limits: Limits): Promise<NewestSnapshot> {
    const file = await locate(session, role);
    const surroundings = { session, limits, spare: new SpareDatabase(session.project.profile.connection) };
    return new NewestSnapshot(surroundings, role, await OpenSnapshot.open(file, surroundings), tagOf(file));
  }

  async query(sql: string, signal: AbortSignal): Promise<QueryResult> {
    const snapshot = this.current;
    try {
      return await snapshot.query(sql, signal);
    } catch (error) {
      if (isRuinous(error) && snapshot === this.current) {
        this.tag = undefined;
      }
      if (error instanceof SqlError && UNREADABLE.includes(error.kind)) {
        await this.looking;
        await this.look();
        if (snapshot !== this.current) {
          return this.query(sql, signal);
        }
      }
      throw error;
    }
  }

  async close(): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.watching, this.looking]);
    await Promise.all([this.retiring, this.current.close(), this.surroundings.spare.close()]);
  }

  private async watch(): Promise<void> {
    const { signal } = this.stopping;
    while (await sleep(LOOK_MILLISECONDS, true, { signal }).catch(() => false)) {
      await this.look();
    }
  }

  private look(): Promise<void> {
    this.looking ??= this.moveOn()
      .catch((error: unknown) => this.complain(error))
      .finally(() => {
        this.looking = undefined;
      });
    return this.looking;
  }

  private async moveOn(): Promise<void> {
    const file = await locate(this.surroundings.session, this.role);
    const tag = tagOf(file);
    if (tag === this.tag || (tag === this.failed?.tag && Date.now() < this.failed.retryAt)) {
      return;
    }
    const next = await OpenSnapshot.open(file, this.surroundings).catch((error: unknown) => {
      this.failed = { tag, retryAt: Date.now() + RETRY_MILLISECONDS };
      throw error;
    });
    this.retiring = Promise.allSettled([this.retiring, this.current.close()]).then(() => undefined);
    this.current = next;
    this.tag = tag;
    this.complaint = undefined;
    this.surroundings.session.invocation.log("info", "Moved to a new snapshot");
  }

  /** Once for each kind of trouble, however long it lasts. */
  private complain(error: unknown): void {
    const message = messageOf(error);
    const kind = message.split(":")[0];
    if (kind !== this.complaint) {
      this.complaint = kind;
      const diagnostic = { message, hint: "queries go on with the previous snapshot" };
      this.surroundings.session.emit({ type: "warning", diagnostic });
    }
  }
}

function tagOf({ address, tag }: ObjectInfo): string {
  return `${address} ${tag}`;
}

async function locate(session: Session, role: string | undefined): Promise<ObjectInfo> {
  const address = role === undefined ? await findSnapshot(session) : addressForRole(session, role);
  const file = await session.store.stat(address);
  if (!file) {
    throw new TxError("the snapshot is not there", { at: address, hint: "`tx build` or `tx catalog pull` writes it" });
  }
  return file;
}

/** One with a `root` names paths that only its own reader has. */
function addressForRole({ settings }: Session, role: string): string {
  const own = settings.destinations.filter(
    (destination) => destination.role?.toLowerCase() === role.toLowerCase() && destination.root === undefined,
  );
  const destination = own.find(({ follow }) => !follow) ?? own[0];
  if (!destination) {
    throw new TxError(`this target publishes no snapshot for the role \`${role}\``, {
      at: settings.profile.file,
      hint: `add {to: FILE, role: ${role}}, without \`root\`, under \`tx.publish\``,
    });
  }
  return destination.to;
}
