import { hostname } from "node:os";
import { codeOf } from "../diagnostics/diagnostic.ts";
import { processSpace } from "../stores/process-mark.ts";
import type { ProcessName, UnfinishedCommand } from "./records.ts";

export const SIGN_OF_LIFE_INTERVAL = 60 * 1000;
/** After so long a silence, a command on another host counts as dead. */
const LONGEST_SILENCE = 10 * SIGN_OF_LIFE_INTERVAL;

export function thisProcess(): ProcessName {
  return { host: hostname(), processSpace: processSpace(), pid: process.pid };
}

export function isAlive(command: UnfinishedCommand): boolean {
  if (command.isFenced || Date.now() - command.seenAt > LONGEST_SILENCE) {
    return false;
  }
  return !isNeighbour(command) || exists(command.pid);
}

/** Whether this process can look at that command's, rather than trust its last sign of life. */
export function isNeighbour(command: ProcessName): boolean {
  return command.host === hostname() && command.processSpace === processSpace();
}

/** The process ids of the commands on this host that were killed. */
export function killedNeighbours(commands: ReadonlyMap<string, UnfinishedCommand>): number[] {
  const unfenced = [...commands.values()].filter(({ isFenced }) => !isFenced);
  return unfenced.filter((each) => isNeighbour(each) && !exists(each.pid)).map(({ pid }) => pid);
}

function exists(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
