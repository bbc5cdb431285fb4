import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../../diagnostics/diagnostic.ts";
import { type StorageTools, WriteConflict } from "../../table-storage.ts";
import { type Action, serializeActions } from "../protocol/actions.ts";
import { isCheckpointDue } from "../protocol/checkpoint-rows.ts";
import { commitAddress } from "../protocol/log-names.ts";
import { replay, type TableState } from "../protocol/state.ts";
import { openTable, remember } from "./open.ts";
import { writeCheckpoint } from "./write-checkpoint.ts";

/** Every attempt that is lost is another writer's success, so only a crowd of writers uses these up. */
const MOST_ATTEMPTS = 200;
const LONGEST_PAUSE_MILLISECONDS = 200;

export interface Proposal {
  /** In the words of Spark's `DESCRIBE HISTORY`. */
  readonly operation: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly metrics: Readonly<Record<string, number | undefined>>;
  readonly isBlindAppend: boolean;
  readonly actions: readonly Action[];
}

export interface Transaction {
  readonly location: string;
  /** What to commit on top of the table's newest state. Asked again whenever another writer gets in first. */
  propose(latest: TableState | undefined): Proposal | Promise<Proposal>;
  /** Called after a failure, but only if it is certain that nothing was committed. */
  abandon?(): Promise<void>;
}

export async function commit(transaction: Transaction, tools: StorageTools): Promise<TableState> {
  const { location } = transaction;
  let mayHaveLanded = false;
  try {
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const latest = await openTable(location, tools);
      const proposal = await transaction.propose(latest);
      const state = replay(location, latest, proposal.actions, (latest?.version ?? -1) + 1);
      const commitText = serializeActions([{ commitInfo: commitInfoOf(proposal, latest) }, ...proposal.actions]);
      mayHaveLanded = true;
      if (await tools.store.putIfAbsent(commitAddress(location, state.version), commitText)) {
        remember({ state, commitText });
        await checkpointIfDue(state, tools);
        return state;
      }
      mayHaveLanded = false;
      await sleep(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MILLISECONDS));
    }
    throw new WriteConflict(`other writers committed to ${location} first, ${MOST_ATTEMPTS} times in a row`, {
      hint: "run the command again when fewer are writing",
    });
  } catch (error) {
    if (!mayHaveLanded) {
      await transaction.abandon?.();
    }
    throw error;
  }
}

function commitInfoOf(proposal: Proposal, latest: TableState | undefined): object {
  const metrics = Object.entries(proposal.metrics).filter(([, count]) => count !== undefined);
  return {
    timestamp: Date.now(),
    operation: proposal.operation,
    operationParameters: proposal.parameters,
    operationMetrics: Object.fromEntries(metrics.map(([name, count]) => [name, String(count)])),
    readVersion: latest?.version,
    isBlindAppend: proposal.isBlindAppend,
    engineInfo: "tx",
    // Makes the text unique, which is how the store recognises this commit after a lost reply.
    txnId: randomUUID(),
  };
}

async function checkpointIfDue(state: TableState, tools: StorageTools): Promise<void> {
  try {
    if (isCheckpointDue(state)) {
      await writeCheckpoint(state, tools);
    }
  } catch (error) {
    tools.warn({
      message: `version ${state.version} is committed, but its checkpoint could not be written: ${messageOf(error)}`,
      at: state.location,
      hint: "no row is lost; the table is slower to open until its next checkpoint",
    });
  }
}
