import { existsSync } from "node:fs";
import type { TxError } from "../diagnostics/diagnostic.ts";
import type { Database } from "../engine/database.ts";
import { CatalogLocked } from "../engine/database.ts";
import { isExternalObject, keyOf, storedOf, versionOf } from "../ledger/objects.ts";
import type { Head } from "../ledger/records.ts";
import { IN_MEMORY } from "../ledger/settings.ts";
import { Lake } from "../materialize/external/lake.ts";
import type { StoragePlan } from "../materialize/external/storage-plan.ts";
import { projectScope } from "../publish/scope.ts";
import { inParallel } from "../stores/in-parallel.ts";
import { Catalog } from "../tables/catalog.ts";
import type { Look } from "../tables/look.ts";
import { lookAt, lookAtDestination, refusalIn } from "../tables/look.ts";
import { describePlace, headToCarry } from "../tables/migrate.ts";
import type { TablePlan } from "../tables/plan.ts";
import { planOfHead } from "../tables/plan.ts";
import { withRowsOf } from "../tables/storage/catalog/restore.ts";
import { storageTools } from "../tables/storage/table-storage.ts";
import type { ProjectRelation, ProjectRelations, RelationFinding } from "../tables/survey-catalog.ts";
import { surveyCatalog } from "../tables/survey-catalog.ts";
import { faultOf } from "../tables/sync-catalog.ts";
import { catalogPlanOf } from "./build/catalog-node.ts";
import { deletedRelations } from "./build/conclude.ts";
import { relationsInCommand, unselectedParents } from "./build/prepare.ts";
import type { ObjectAt } from "./changed/inputs.ts";
import type { Outlook } from "./changed/judge.ts";
import { Judge } from "./changed/judge.ts";
import type { Consequence, Forecast } from "./events.ts";
import { hasWork } from "./results.ts";
import type { Session } from "./session.ts";
import type { Workspace } from "./workspace.ts";
import { nodesOf } from "./workspace.ts";

/** Says which nodes would run, and what would be dropped, migrated or refused. It writes nothing, and runs no hook. */
export async function dryRun(
  workspace: Workspace,
  plan: ReadonlyMap<string, unknown>,
  isFullBuild: boolean,
): Promise<void> {
  const { session, invocation, manifest } = workspace;
  const lake = new Lake(await openCatalogToRead(session), manifest);
  await lake.survey(workspace.compiler, workspace.selected);
  const scope = projectScope(workspace, session.catalogName);
  const preview = new Preview(workspace, lake);
  await preview.survey(relationsInCommand(workspace, lake, scope));
  const judge = invocation.flags.changed ? new Judge(workspace, lake, preview) : undefined;
  const nodes: Forecast[] = [];
  for (const node of nodesOf(
    workspace,
    workspace.graph.order.filter((id) => plan.has(id)),
  ).filter(hasWork)) {
    session.throwIfInterrupted();
    nodes.push({ node, reason: judge ? await judge.reasonToRun(node) : "it is selected" });
  }
  const deleted = isFullBuild ? deletedRelations(lake.catalog.ledger, scope) : [];
  const drops = deleted.map(({ node }): Consequence => {
    return {
      kind: "drop",
      node,
      text: "it is no longer built, and leaves the snapshot; its data stays until `tx catalog gc --dropped`",
    };
  });
  session.emit({ type: "forecast", nodes, consequences: [...preview.consequences, ...drops] });
}

/** While a build has the file, only `--changed` must know what is in it. To attach a missing database would make its file. */
async function openCatalogToRead(session: Session): Promise<Catalog> {
  const { path } = session.project.profile;
  const open = (file: string): Promise<Database> =>
    session.openOther({ path: file, readOnly: true, attach: [], retries: undefined });
  let opened = existsSync(path) ? path : IN_MEMORY;
  const database = await open(opened).catch((error: unknown) => {
    opened = IN_MEMORY;
    return error instanceof CatalogLocked && !session.invocation.flags.changed
      ? open(IN_MEMORY)
      : Promise.reject(error);
  });
  const catalog = await Catalog.open(session.settings, await session.ledger(), database, session.invocation.id, opened);
  session.onClose(() => catalog.working.file?.close());
  return catalog;
}

/** What a build would find, and do about it. */
class Preview implements Outlook {
  readonly consequences: Consequence[] = [];
  /** By key. */
  private readonly troubles = new Map<string, "refused" | "changed">();
  private readonly catalog: Catalog;

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
  ) {
    this.catalog = lake.catalog;
  }

  readonly objectAt: ObjectAt = (relation) => {
    const head = this.catalog.headAt(relation);
    return head?.dropped ? undefined : head;
  };

  readonly troubleWith: Outlook["troubleWith"] = ({ relation }) => this.troubles.get(keyOf(relation));

  async survey(relations: ProjectRelations): Promise<void> {
    for (const finding of await surveyCatalog(this.catalog, relations)) {
      this.note(finding.subject, finding.decision, faultOf(this.catalog, finding));
    }
    const parents = new Set(unselectedParents(this.workspace));
    const subjects = [...relations.values()].filter(({ node, use }) => use !== undefined || parents.has(node));
    await inParallel(subjects, (subject) => this.surveyTable(subject));
    this.consequences.sort((left, right) => (left.node < right.node ? -1 : 1));
  }

  private async surveyTable(subject: ProjectRelation): Promise<void> {
    const { catalog, workspace } = this;
    const [node] = nodesOf(workspace, [subject.node]).filter((each) => "materialized" in each);
    const external = this.lake.knownPlan(subject.node);
    const plan = external ?? (node && catalogPlanOf(node, subject, workspace.manifest));
    const head = catalog.headAt(subject.relation);
    const moving = plan && subject.keepsRows && subject.use === "add" ? headToCarry(catalog, plan) : undefined;
    const isReplaced = subject.use === "replace" || (subject.use === "add" && !subject.keepsRows);
    if (head?.keepsRows && head.dropped !== "relation" && isReplaced) {
      this.consequences.push({
        kind: "drop",
        node: subject.node,
        text: "the rows that it has gathered would be replaced",
      });
    }
    if (plan && moving) {
      this.noteMigration(plan, moving);
    }
    // To attach a DuckLake that is missing would make its catalog.
    if (external && (external.table.format !== "ducklake" || versionOf(head)?.format === "ducklake")) {
      const look = await this.lookAtLocation(external, subject, moving);
      this.note(subject, look?.decision ?? "go on", look && refusalIn(look));
    }
  }

  private noteMigration(plan: TablePlan, moving: Head): void {
    const table = isExternalObject(moving) ? planOfHead(this.catalog, moving).table : undefined;
    const text = `its rows would move from ${describePlace({ relation: moving.relation, table })} to ${describePlace(plan)}`;
    this.consequences.push({ kind: "migrate", node: plan.node, text });
  }

  private lookAtLocation(
    plan: StoragePlan,
    subject: ProjectRelation,
    moving: Head | undefined,
  ): Promise<Look | undefined> {
    const { catalog } = this;
    return catalog.database.withConnection(async (connection) => {
      const tools = storageTools(catalog.store, connection, this.workspace.invocation);
      if (!moving) {
        return lookAt(catalog, plan, subject.use ?? "read", tools);
      }
      const isReadable = isExternalObject(moving) || storedOf(moving) !== undefined;
      return isReadable
        ? withRowsOf(catalog.ledger, moving, connection, (rows) => lookAtDestination(catalog, plan, rows, tools))
        : undefined;
    });
  }

  private note(
    { node, relation }: ProjectRelation,
    decision: RelationFinding["decision"],
    refusal: TxError | undefined,
  ): void {
    if (refusal) {
      this.consequences.push({ kind: "refuse", node, text: `${refusal.message}\n  ${refusal.hint}` });
    }
    if (refusal || decision === "drop" || decision === "adopt") {
      this.troubles.set(keyOf(relation), decision === "adopt" ? "changed" : "refused");
    }
  }
}
