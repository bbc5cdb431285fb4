import { existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { TxError } from "../../diagnostics/diagnostic.ts";
import type { Project } from "../../project/project.ts";
import { isInside } from "../../stores/address.ts";
import type { CommandInput, ExitCode } from "../command.ts";
import { shortAddress } from "../report/wording.ts";

export async function run({ session, options }: CommandInput): Promise<ExitCode> {
  const { project, invocation } = session;
  const paths = project.cleanTargets.map((path) => resolve(project.directory, path));
  for (const path of paths) {
    refuseIfPrecious(project, path, options.flag("cleanProjectFilesOnly") ?? true);
  }
  for (const path of paths.filter((each) => existsSync(each))) {
    rmSync(path, { recursive: true, force: true });
    invocation.log("info", `Removed ${shortAddress(path, invocation.workingDirectory)}`);
  }
  return 0;
}

function refuseIfPrecious({ directory, root }: Project, path: string, staysInside: boolean): void {
  const at = "dbt_project.yml";
  const sources = Object.values(root.paths).flatMap((folders) => folders.map((folder) => resolve(directory, folder)));
  if ([join(directory, at), ...sources].some((source) => source === path || isInside(source, path))) {
    throw new TxError(`\`clean-targets\` names ${path}, which holds the project's own files`, {
      at,
      hint: "take it off the list",
    });
  }
  if (staysInside && !isInside(path, directory)) {
    throw new TxError(`\`clean-targets\` names ${path}, which is outside the project`, {
      at,
      hint: "to remove it all the same, pass --no-clean-project-files-only",
    });
  }
}
