import { type Diagnostic, TxError, toDiagnostic } from "../../diagnostics/diagnostic.ts";
import { describePlace } from "../../diagnostics/format.ts";
import type { ProjectNode } from "../../project/manifest.ts";
import type { Session } from "../../run/session.ts";

/** Reports each fault once, and counts them. */
export class Findings {
  private readonly faults = new Set<string>();
  private readonly unparsed = new Set<unknown>();

  constructor(private readonly session: Session) {}

  get faultCount(): number {
    return this.faults.size;
  }

  fault(diagnostic: Diagnostic): void {
    const key = `${diagnostic.message}\n${describePlace(diagnostic.at ?? "")}`;
    if (!this.faults.has(key)) {
      this.faults.add(key);
      this.session.emit({ type: "error", diagnostic });
    }
  }

  /** Under `--warn-error` a warning is one more fault, and the check goes on. */
  warn(diagnostic: Diagnostic, name: string): void {
    try {
      this.session.invocation.warn(diagnostic, name);
    } catch (error) {
      if (!(error instanceof TxError)) {
        throw error;
      }
      this.fault(toDiagnostic(error));
    }
  }

  readonly onParseFault = (node: ProjectNode, fault: TxError): void => {
    // A template that did not render has set no config, and must not be blamed for that as well.
    if (!this.failedToParse(node) || typeof fault.at === "object") {
      this.fault(toDiagnostic(fault));
    }
    this.unparsed.add(identityOf(node));
  };

  failedToParse(node: ProjectNode): boolean {
    return this.unparsed.has(identityOf(node));
  }
}

/** A model's id changes when its version becomes known, but its code stays the same object. */
function identityOf(node: ProjectNode): unknown {
  return "code" in node && !("generic" in node && node.generic) ? node.code : node.uniqueId;
}
