import { hostname } from "node:os";
import { codeOf } from "../diagnostics/diagnostic.ts";
import { processSpace } from "../stores/process-mark.ts";
import type { LedgerState, RunningCommand } from "./state.ts";

export const SIGN_OF_LIFE_INTERVAL = 60 * 1000;
/** After so long a silence, a command on another host counts as dead. */
const LONGEST_SILENCE = 10 * SIGN_OF_LIFE_INTERVAL;

export function thisProcess(): Omit<RunningCommand, "since" | "seenAt"> {
  return { host: hostname(), processSpace: processSpace(), pid: process.pid };
}

export function isAlive(command: RunningCommand): boolean {
  if (Date.now() - command.seenAt > LONGEST_SILENCE) {
    return false;
  }
  return !isNeighbour(command) || exists(command.pid);
}

/** Whether this process can look at that command's, rather than trust its last sign of life. */
export function isNeighbour(command: RunningCommand): boolean {
  return command.host === hostname() && command.processSpace === processSpace();
}

/** The process ids of the commands on this host that were killed. */
export function killedNeighbours(state: LedgerState): number[] {
  return [...state.running.values()].filter((each) => isNeighbour(each) && !exists(each.pid)).map(({ pid }) => pid);
}

/** The other commands that may still read old versions, and write files that the ledger does not name yet. */
export function livingCommands(state: LedgerState, except: string): RunningCommand[] {
  return [...state.running].filter(([id, command]) => id !== except && isAlive(command)).map(([, command]) => command);
}

function exists(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
