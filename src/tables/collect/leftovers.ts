import { setTimeout as sleep } from "node:timers/promises";
import type { Ledger } from "../../ledger/ledger.ts";
import { hasOwnLog, isExternalObject } from "../../ledger/objects.ts";
import { storedFolder } from "../../ledger/stored-files.ts";
import { isInside, isRemote, nameOf, parentOf, pathWithin, storeOf } from "../../stores/address.ts";
import { inParallel } from "../../stores/in-parallel.ts";
import type { ObjectInfo, ObjectStore } from "../../stores/object-store.ts";
import { isTemporary } from "../../stores/temporary.ts";
import { isDataFileName } from "../storage/data-files.ts";
import { addressOfFile } from "../storage/file-scan.ts";
import { TAKEN_OVER } from "../storage/files/recognise.ts";
import { CLOCK_SLACK, filesReadBy, objectsInUse } from "./in-use.ts";
import type { Survey } from "./survey.ts";

/** A write that is under way moves on within this time. */
const PAUSE_MILLISECONDS = 1000;
const STORED_NAME = /^([0-9a-f-]{36})\.(json|catalog|catalog\.wal)$/;

export interface LeftoverRules {
  /** By the clock of the ledger's store, when the oldest running command started. Infinity if none runs. */
  readonly runningSince: number;
  /** Copies of other tools' files go too. */
  readonly takenOver: boolean;
}

/** What killed commands left. The ledger must have been read after the survey, so that it names all that was committed. */
export async function findLeftovers(ledger: Ledger, found: Survey, rules: LeftoverRules): Promise<ObjectInfo[]> {
  const isNamed = await namedFiles(ledger);
  const isUnnamed = ({ address }: ObjectInfo): boolean => {
    const folder = found.ownFolders.find((each) => isInside(address, each));
    if (folder === undefined) {
      return parentOf(address) === storedFolder(ledger) && isUnnamedCopy(ledger, address);
    }
    const isTakenOver = pathWithin(address, folder).split("/")[1] === TAKEN_OVER;
    // A copy can have its original's time, so its age does not tell whose it is.
    const mayGo = isTakenOver ? rules.takenOver && rules.runningSince === Infinity : isDataFileName(nameOf(address));
    return mayGo && !isNamed(address);
  };
  const old = [...found.objects.values()].filter(
    ({ address, modifiedAt }) => modifiedAt < limitFor(address, ledger, rules.runningSince),
  );
  const unfinished = old.filter(({ address }) => isTemporary(address));
  return [
    ...old.filter((object) => !isTemporary(object.address) && isUnnamed(object)),
    ...(await abandoned(unfinished, ledger.store)),
  ];
}

async function namedFiles(ledger: Ledger): Promise<(address: string) => boolean> {
  const objects = await objectsInUse(ledger);
  const read = filesReadBy(objects);
  const retiredFiles = [...ledger.histories().values()].flatMap(({ files }) => files);
  const retired = new Set(retiredFiles.map((file) => addressOfFile(file.root, file)));
  const versions = objects.filter(isExternalObject).map(({ content }) => content.version);
  const withLogs = [...new Set(versions.filter(hasOwnLog).map(({ root }) => root))];
  return (address) => read.has(address) || retired.has(address) || withLogs.some((root) => isInside(address, root));
}

function isUnnamedCopy(ledger: Ledger, address: string): boolean {
  const file = STORED_NAME.exec(nameOf(address))?.[1];
  return file !== undefined && !ledger.storedFiles().includes(file);
}

/** S3 tells some times to the second only, and another store has another clock. */
function limitFor(address: string, ledger: Ledger, runningSince: number): number {
  if (storeOf(address) !== storeOf(ledger.address)) {
    return runningSince - CLOCK_SLACK;
  }
  return isRemote(address) ? Math.floor(runningSince / 1000) * 1000 : runningSince;
}

/**
 * The ledger does not know of every writer: not of another project, nor of a command that is writing its first entry.
 * So a temporary file that is new must also stand still for a while.
 */
async function abandoned(files: readonly ObjectInfo[], store: ObjectStore): Promise<ObjectInfo[]> {
  if (files.some(({ modifiedAt }) => Date.now() - modifiedAt < CLOCK_SLACK)) {
    await sleep(PAUSE_MILLISECONDS);
  }
  const later = await inParallel(files, ({ address }) => store.stat(address));
  return files.filter(({ tag }, index) => later[index]?.tag === tag);
}
