import { fileURLToPath } from "node:url";
import { extract } from "tar";
import { TestProject } from "../../support/project.ts";
import { scratchFolder } from "../../support/scratch.ts";

export type FirstReleaseLake = "formats" | "held" | "rolled-back" | "killed";

/** A project with all that the first release stored for it, in a folder of its own. README.md lists the rows. */
export function openFirstReleaseLake(name: FirstReleaseLake): TestProject {
  const folder = scratchFolder();
  extract({ file: fileURLToPath(new URL(`${name}.tar.gz`, import.meta.url)), cwd: folder, sync: true });
  return new TestProject(folder);
}
