import { TxError } from "../diagnostics/diagnostic.ts";
import type { Refusal } from "./reconcile.ts";

/** What a refusal is about. */
export interface Subject {
  /** The node's unique id. */
  readonly node: string;
  /** A location, or the catalog file. */
  readonly place: string;
  /** The other target, or the ledger's earlier address. */
  readonly holder?: string;
  readonly isHeadReadable: boolean;
  readonly keepsRows: boolean;
}

/** tx cannot tell what is right for a table, and has left it as it was. */
export class TableRefused extends TxError {
  constructor(
    readonly refusal: Refusal,
    subject: Subject,
  ) {
    const name = nameOfNode(subject.node);
    super(FINDINGS[refusal](name, subject), { hint: choices(refusal, name, subject).join("; or ") });
  }
}

const FINDINGS: Readonly<Record<Refusal, (name: string, subject: Subject) => string>> = {
  inherited: (name, { place, holder }) =>
    `\`${name}\` would change ${place}, which stayed behind when the ledger was moved or copied from ${holder}`,
  "another target": (name, { place, holder }) =>
    `\`${name}\` would write to ${place}, where the target ${holder} keeps its rows`,
  lost: (name, { place }) =>
    `the newest rows of \`${name}\` are gone: tx has no copy of them within reach, and ${place} lacks them too`,
  diverged: (name, { place }) =>
    `\`${name}\` has two histories: ${place} and the ledger's newest version each have rows that the other lacks`,
  occupied: (name, { place }) => `\`${name}\` would take its rows along to ${place}, which has other rows already`,
};

function choices(refusal: Refusal, name: string, { isHeadReadable, keepsRows, node }: Subject): string[] {
  const adopt = `\`tx table adopt ${name}\` goes on from what is there`;
  const restore = `\`tx table restore ${name} --to head\` goes on from the ledger's version`;
  // Not even `--full-refresh` replaces a history table.
  const rebuild = node.startsWith("snapshot.")
    ? []
    : [`\`tx build -s ${name}${keepsRows ? " --full-refresh" : ""}\` builds it anew`];
  switch (refusal) {
    case "inherited":
      return ["give it another `location`", `if the original is no longer in use, ${adopt}`];
    case "another target":
      return [
        "give each target its own `external_root`, `location` or `schema`",
        "name one ledger for both in `tx.ledger`",
        `if that target is no longer in use, ${adopt}`,
      ];
    case "lost":
      return ["bring them back from a backup, or run a command on the host that built them", adopt, ...rebuild];
    case "diverged":
      return [adopt, ...(isHeadReadable ? [restore] : []), ...rebuild];
    case "occupied":
      return ["give it another `location`", adopt, ...rebuild];
  }
}

/** What selects the node on a command line. */
export function nameOfNode(uniqueId: string): string {
  return uniqueId.split(".").slice(2).join(".");
}
