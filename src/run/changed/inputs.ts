import { readFile } from "node:fs/promises";
import { keyOf, relationOf, rowsRevisionOf } from "../../ledger/objects.ts";
import type { CatalogObject, RelationName } from "../../ledger/records.ts";
import type { Lake } from "../../materialize/external/lake.ts";
import { isMicrobatch } from "../../materialize/incremental/batches.ts";
import { relationSql } from "../../materialize/relation/names.ts";
import { plainTestOf } from "../../materialize/tests/plain-test.ts";
import type { ProjectNode, RelationNode, SeedNode } from "../../project/manifest.ts";
import { quoteIdentifier } from "../../sql/quote.ts";
import { digest } from "../../stores/hash.ts";
import { keyOfName, parentsOf, subjectOf } from "../parents.ts";
import type { Workspace } from "../workspace.ts";
import { ConfigDigests } from "./config-digest.ts";
import type { FingerprintFormat } from "./fingerprint.ts";
import { CannotFingerprint, type Fingerprint } from "./fingerprint.ts";
import { type Access, addsToTable, QuietRenderer } from "./rendering.ts";
import { SourceFiles } from "./source-files.ts";
import { fileReadsOf, readsOf, type SqlReads } from "./sql-reads.ts";

/** What some SQL reads, through any views. */
interface Reach {
  readonly parents: string;
  readonly files: string;
  readonly calls: ReadonlySet<string>;
  /** This target's own objects among them. */
  readonly objects: ReadonlySet<CatalogObject>;
}

export type NodeInputs = Fingerprint & Pick<Reach, "calls" | "objects"> & { readonly readsItself: boolean };

/** What a query that ran now would find at a relation. */
export type ObjectAt = (relation: RelationName) => CatalogObject | undefined;

/** Takes the fingerprints of nodes. Each method throws a `CannotFingerprint` where none would be true. */
export class InputReader {
  private readonly renderer: QuietRenderer;
  private readonly configs: ConfigDigests;
  private readonly files: SourceFiles;
  private readonly readsOf: (sql: string) => SqlReads;
  /** By revision. */
  private readonly views = new Map<string, Promise<Reach>>();

  constructor(
    private readonly workspace: Workspace,
    private readonly lake: Lake,
    private readonly objectAt: ObjectAt,
    private readonly format: FingerprintFormat = 2,
  ) {
    this.readsOf = workspace.invocation.flags.changed ? readsOf : fileReadsOf;
    this.renderer = new QuietRenderer(workspace);
    this.configs = new ConfigDigests(workspace, format);
    this.files = new SourceFiles(lake.catalog.store, workspace.invocation.workingDirectory);
  }

  /** Of the node's next run. */
  async ofNextRun(node: ProjectNode, access: Access | undefined): Promise<NodeInputs> {
    const isIncremental = this.addsToTable(node);
    const sql = node.resourceType === "seed" ? "" : await this.renderer.sql(this.subject(node), isIncremental, access);
    return this.ofSql(node, sql);
  }

  /** Of a run of this SQL that is about to start. */
  async ofSql(node: ProjectNode, sql: string): Promise<NodeInputs> {
    this.refuseUnknowable(node);
    const subject = this.subject(node);
    const side = await this.renderer.sideSql(subject, this.addsToTable(node));
    const reads = [this.readsOnlyParent(node, sql) ? "" : sql, ...side].map(this.readsOf);
    const ownKey = "materialized" in node ? keyOf(relationOf(node, this.catalogName)) : undefined;
    const reach = await this.reachOf(subject, reads, false);
    const template = node !== subject && "code" in subject ? subject.code.file.text : "";
    return {
      ...reach,
      code: node.resourceType === "seed" ? await seedDigest(node) : this.codeDigest(subject, sql + template),
      readsItself: reads[0]?.tables.some(({ parts }) => keyOfName(parts, this.catalogName) === ownKey) ?? false,
      config: digest(
        this.configs.of(node, this.lake.knownPlan(node.uniqueId)) + this.codeDigest(subject, side.join(";")),
      ),
    };
  }

  /** The digest of the SQL with which a model adds to its table, unless that depends on the table's rows. */
  async incrementalCode(node: ProjectNode, access: Access | undefined): Promise<string> {
    return this.codeDigest(node, await this.renderer.sql(node, true, access));
  }

  addsToTable(node: ProjectNode): boolean {
    const plan = this.lake.knownPlan(node.uniqueId);
    return !plan?.modeIsFromOptions && addsToTable(node, plan?.mode);
  }

  /** To be called when files may have been written. */
  forgetFiles(): void {
    if (this.files.forget()) {
      this.views.clear();
    }
  }

  private get catalogName(): string {
    return this.workspace.session.catalogName;
  }

  private subject(node: ProjectNode): ProjectNode {
    return subjectOf(this.workspace, node);
  }

  /** Most nodes are such tests, and this spares them the tokenizer. */
  private readsOnlyParent(node: ProjectNode, sql: string): boolean {
    const { manifest, compiler, deferral } = this.workspace;
    const parent = node.resourceType === "test" && !deferral ? manifest.nodes.get(node.dependsOn[0] ?? "") : undefined;
    return parent?.resourceType === "model" && plainTestOf(sql)?.relation === compiler.relationName(parent);
  }

  private codeDigest(node: ProjectNode, sql: string): string {
    const own = "materialized" in node ? [node] : [];
    const named = this.format === 1 || sql === "" ? [] : [...parentsOf(this.workspace, node), ...own];
    const placeless = named.reduce((text, each) => text.replaceAll(relationSql(each), () => each.uniqueId), sql);
    return digest(placeless.replaceAll(`${quoteIdentifier(this.catalogName)}."`, '."'));
  }

  private refuseUnknowable(node: ProjectNode): void {
    const kind = node.resourceType === "test" ? "test" : "materialized" in node ? node.materialized : undefined;
    if (kind !== undefined && this.workspace.compiler.materializationMacro(kind) !== undefined) {
      throw new CannotFingerprint("has a materialization of the project's own");
    }
    if (node.resourceType === "model" && isMicrobatch(node)) {
      throw new CannotFingerprint("takes its batches from the clock");
    }
    if ("materialized" in node && relationOf(node, this.catalogName).database !== undefined) {
      throw new CannotFingerprint("is stored in an attached database");
    }
  }

  /** `isDeferred`: the SQL is of a view of the other target, whose parents are all that target's. */
  private async reachOf(node: ProjectNode, reads: readonly SqlReads[], isDeferred: boolean): Promise<Reach> {
    const parents = parentsOf(this.workspace, node).map((parent) => this.find(parent, isDeferred));
    this.refuseDoubts(node, reads, new Set(parents.map(({ key }) => key)));
    const files = await Promise.all(reads.flatMap(({ files }) => files.map((file) => this.files.stampOf(file))));
    const calls = new Set(reads.flatMap((each) => [...each.calls]));
    const objects = new Set<CatalogObject>();
    const versions: string[] = [];
    for (const parent of parents) {
      const behind = await this.behindView(parent);
      versions.push(`${rowsRevisionOf(parent.object)} ${behind?.parents} ${behind?.files}`);
      for (const call of behind?.calls ?? []) {
        calls.add(call);
      }
      for (const object of [...(parent.isDeferred ? [] : [parent.object]), ...(behind?.objects ?? [])]) {
        // Views further up are left out, which keeps a long chain of them linear.
        if (object === parent.object || !("sql" in object.content)) {
          objects.add(object);
        }
      }
    }
    return { parents: digest(versions.sort().join()), files: digest(files.join()), calls, objects };
  }

  private refuseDoubts(node: ProjectNode, reads: readonly SqlReads[], parentKeys: ReadonlySet<string>): void {
    const ownKey = "materialized" in node ? keyOf(relationOf(node, this.catalogName)) : undefined;
    for (const [index, { doubt, tables }] of reads.entries()) {
      const mayReadItself = index > 0 || this.addsToTable(node);
      const stranger = tables.find(({ parts }) => {
        const key = keyOfName(parts, this.catalogName);
        return !parentKeys.has(key) && !(mayReadItself && key === ownKey);
      });
      const name = stranger?.parts.map(({ value }) => value).join(".");
      const fault = doubt ?? (name && `reads ${name}, which tx cannot fingerprint`);
      if (fault !== undefined) {
        throw new CannotFingerprint(index === 0 ? fault : `${fault} in a hook or its config`);
      }
    }
  }

  private find(node: RelationNode, isBehindDeferred: boolean): Parent {
    const { deferral } = this.workspace;
    const shownAs = deferral?.relations.get(node.uniqueId);
    const isDeferred = isBehindDeferred || shownAs !== undefined;
    const relation = relationOf(shownAs ? { ...shownAs, alias: shownAs.identifier } : node, this.catalogName);
    const object = isDeferred ? deferral?.objects.get(node.uniqueId) : this.objectAt(relation);
    if (!object || object.relation.database !== undefined) {
      throw new CannotFingerprint(`reads \`${node.name}\`, of which the ledger has no version`);
    }
    return { node, object, isDeferred, key: keyOf(isBehindDeferred ? object.relation : relation) };
  }

  /** A view stores no rows, so its readers depend on all that it reads. */
  private behindView({ node, object, isDeferred }: Parent): Promise<Reach> | undefined {
    const { content, revision } = object;
    if (!("sql" in content)) {
      return undefined;
    }
    const reach =
      this.views.get(revision) ??
      Promise.resolve()
        .then(() => this.reachOf(node, [this.readsOf(content.sql)], isDeferred))
        .catch((error: unknown) => {
          const isFirst = error instanceof CannotFingerprint && !error.message.startsWith("reads the view");
          throw isFirst ? new CannotFingerprint(`reads the view \`${node.name}\`, which ${error.message}`) : error;
        });
    this.views.set(revision, reach);
    return reach;
  }
}

interface Parent {
  readonly node: RelationNode;
  readonly object: CatalogObject;
  readonly isDeferred: boolean;
  /** Of the name by which the child's SQL reads it. */
  readonly key: string;
}

/** By its bytes, since every checkout gives a seed a new time. */
async function seedDigest({ absolutePath }: SeedNode): Promise<string> {
  try {
    return digest(await readFile(absolutePath));
  } catch {
    throw new CannotFingerprint("has a file that cannot be read");
  }
}
