import { type Diagnostic, TxError, toDiagnostic } from "../../diagnostics/diagnostic.ts";
import type { Session } from "../../run/session.ts";

export type Finding =
  | { readonly check: string; readonly status: "ok" | "skipped"; readonly detail: string }
  | { readonly check: string; readonly status: "failed"; readonly fault: Diagnostic };

/** Runs checks one by one, and reports each as it ends. */
export class Checkup {
  failures = 0;

  constructor(
    readonly session: Session,
    private readonly report: (finding: Finding) => void,
  ) {}

  /** `probe` says what it found, or throws. `remedy` serves for a fault that brings none of its own. */
  async check(check: string, remedy: string, probe: () => Promise<string> | string): Promise<boolean> {
    try {
      this.report({ check, status: "ok", detail: await probe() });
      return true;
    } catch (error) {
      this.session.throwIfInterrupted();
      if (!(error instanceof TxError)) {
        throw error;
      }
      this.failures += 1;
      this.report({ check, status: "failed", fault: { ...toDiagnostic(error), hint: error.hint ?? remedy } });
      return false;
    }
  }

  skip(check: string, detail: string): void {
    this.report({ check, status: "skipped", detail });
  }
}
