import { codeOf, TxError } from "../../diagnostics/diagnostic.ts";

const NO_PERMISSION = { reason: "permission denied", hint: "check the owner and the mode of its folder" };
const FILE_IN_THE_WAY = { reason: "a file stands where one of its folders should be" };

const FAILURES: Readonly<Record<string, { reason: string; hint?: string }>> = {
  ENOSPC: { reason: "the disk is full", hint: "free some space and run the command again" },
  EDQUOT: { reason: "the disk quota is used up", hint: "free some space and run the command again" },
  EFBIG: { reason: "the file is larger than this system allows" },
  EACCES: NO_PERMISSION,
  EPERM: NO_PERMISSION,
  EROFS: { reason: "the file system is read-only" },
  ENOENT: { reason: "no such file" },
  ENOTDIR: FILE_IN_THE_WAY,
  EEXIST: FILE_IN_THE_WAY,
  EISDIR: { reason: "it is a folder" },
  ENAMETOOLONG: { reason: "the name is too long" },
};

export function isAbsent(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "");
}

/** Runs `work`, and turns an error of the operating system into "cannot <action>: <reason>". */
export async function explaining<Result>(action: string, work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) {
      throw error;
    }
    const { reason, hint } = FAILURES[code] ?? { reason: code };
    throw new TxError(`cannot ${action}: ${reason}`, { hint, cause: error });
  }
}
