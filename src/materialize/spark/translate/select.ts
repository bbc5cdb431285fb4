import type { Expression, Query } from "../../../sql/tree/nodes.ts";
import { findAll, isCall, isExpression } from "../../../sql/tree/walk.ts";
import { untranslated } from "../obstacle.ts";
import { isAggregate } from "./aggregates.ts";
import { groupKey } from "./casts.ts";
import { conditionOf, note, type Scope, translateValue } from "./expressions.ts";
import { type Field, fieldOf, fieldsNamed, fromRows, isNamed, type Rows, rowScope, type Surroundings } from "./from.ts";
import type { Value } from "./values.ts";

/** One column of the select list, with each `*` spelled out. */
type Item = { readonly name?: string } & ({ readonly field: Value } | { readonly expression: Expression });

/** By Spark's SQL, the column that holds it. */
type Hoisted = Map<string, Value>;

export async function selectRows(select: Query<"SELECT_NODE">, around: Surroundings): Promise<Rows> {
  return new Selection(select, await fromRows(select.from_table, around), around).rows();
}

/** Writes one SELECT as a subquery for each step: filter, group, having, windows, qualify and the list itself. */
class Selection {
  private readonly items: readonly Item[];
  private readonly keys: Hoisted = new Map();
  private readonly hoisted = { aggregate: new Map<string, Value>(), window: new Map<string, Value>() };
  /** The aliases that are being replaced by their expressions. */
  private readonly expanding = new Set<Item>();

  constructor(
    private readonly select: Query<"SELECT_NODE">,
    private readonly from: Rows,
    private readonly around: Surroundings,
  ) {
    this.items = select.select_list.flatMap((expression) => this.itemsOf(expression));
  }

  async rows(): Promise<Rows> {
    const { select, around } = this;
    const where = select.where_clause && note(around, "WHERE", await conditionOf(select.where_clause, this.rowScope()));
    await this.findKeys();
    const fields: Field[] = [];
    const list: string[] = [];
    for (const item of this.items) {
      const { sql, type } = await this.itemValue(item, this.resultScope(false));
      const name = around.translating.newName();
      fields.push({ name: item.name, sql: name, type });
      list.push(`${sql} as ${name}`);
    }
    const having = select.having && note(around, "HAVING", await conditionOf(select.having, this.resultScope(true)));
    const qualify =
      select.qualify && note(around, "QUALIFY", await conditionOf(select.qualify, this.resultScope(true)));
    const isGrouped = this.keys.size + this.hoisted.aggregate.size > 0;
    if (!isGrouped && (having || select.aggregate_handling === "FORCE_AGGREGATES")) {
      throw untranslated("HAVING or GROUP BY ALL without an aggregate");
    }
    let rows = filtered(this.from.sql, where);
    rows = isGrouped ? filtered(this.groupedRows(rows), having) : rows;
    rows =
      this.hoisted.window.size > 0 ? filtered(this.step(["*", ...defined(this.hoisted.window)], rows), qualify) : rows;
    return { sql: `select ${list.join(", ")} from ${rows}`, fields, isOneRow: isGrouped && this.keys.size === 0 };
  }

  private groupedRows(rows: string): string {
    const names = [...this.keys.values()].map(({ sql }) => sql);
    const computed = new Map([...this.keys].filter(([sql, key]) => sql !== key.sql));
    const keyed = computed.size > 0 ? this.step(["*", ...defined(computed)], rows) : rows;
    const groups = names.length > 0 ? `${keyed} group by ${names.join(", ")}` : keyed;
    return this.step([...names, ...defined(this.hoisted.aggregate)], groups);
  }

  private step(values: readonly string[], rows: string): string {
    return `(select ${values.join(", ")} from ${rows}) as ${this.around.translating.newName()}`;
  }

  private itemsOf(expression: Expression): Item[] {
    if (expression.class !== "STAR") {
      const own = expression.class === "COLUMN_REF" ? expression.column_names.at(-1) : undefined;
      return [{ name: expression.alias || own, expression }];
    }
    const { relation_name: table, exclude_list: excluded } = expression;
    const fields = this.from.fields.filter((field) => (table === "" ? !field.isHidden : isNamed(field.table, table)));
    if (fields.length === 0) {
      throw untranslated(`${table}.*`);
    }
    const kept = fields.filter((field) => !excluded.some((name) => isNamed(field.name, name)));
    const items = kept.map(({ name, sql, type }) => ({ name, field: { sql, type } }));
    return note(this.around, excluded.length > 0 ? "EXCLUDE" : "*", items);
  }

  private async findKeys(): Promise<void> {
    const { group_expressions: expressions, group_sets: sets, aggregate_handling: handling } = this.select;
    if (
      sets.length > 1 ||
      (sets[0]?.length ?? 0) !== expressions.length ||
      (sets.length === 1 && expressions.length === 0)
    ) {
      throw untranslated("ROLLUP, CUBE or GROUPING SETS");
    }
    const isAll = handling === "FORCE_AGGREGATES";
    const items = isAll
      ? this.items.filter(
          (item) => !("expression" in item) || (hasColumn(item.expression) && !hasAggregate(item.expression)),
        )
      : expressions.map((expression) => this.items[positionOf(expression) - 1] ?? { expression });
    for (const item of items) {
      const value = await this.itemValue(item, this.rowScope());
      const sql = groupKey(value);
      const isColumn = this.from.fields.some((field) => field.sql === sql);
      this.keys.set(sql, isColumn ? value : { sql: this.around.translating.newName(), type: value.type });
      note(this.around, isAll ? "GROUP BY ALL" : "GROUP BY", undefined);
    }
  }

  private async itemValue(item: Item, scope: Scope): Promise<Value> {
    if ("field" in item) {
      return item.field;
    }
    this.expanding.add(item);
    const value = await translateValue(item.expression, scope);
    this.expanding.delete(item);
    return value;
  }

  private rowScope(): Scope {
    const scope: Scope = rowScope(this.around, (names) => this.column(names, scope, false));
    return scope;
  }

  private resultScope(refusesDoubt: boolean): Scope {
    const scope: Scope = {
      ...rowScope(this.around, (names) => this.column(names, scope, refusesDoubt)),
      hoist: async (step, make) => {
        const value = await make(step === "aggregate" ? this.rowScope() : scope);
        const column = this.hoisted[step].get(value.sql) ?? {
          sql: this.around.translating.newName(),
          type: value.type,
        };
        this.hoisted[step].set(value.sql, column);
        return column;
      },
      grouped: (value) => (value.literal ? value : (this.keys.get(value.sql) ?? value)),
    };
    return scope;
  }

  /** A column comes before an alias of its name. In HAVING and QUALIFY it depends, so there the doubt is refused. */
  private async column(names: readonly string[], scope: Scope, refusesDoubt: boolean): Promise<Value> {
    const hasAlias = (item: Item): boolean =>
      names.length === 1 &&
      "expression" in item &&
      isNamed(item.expression.alias, names[0]) &&
      !this.expanding.has(item);
    const [aliased, ...others] = this.items.filter(hasAlias);
    const isColumn = fieldsNamed(this.from.fields, names).length > 0;
    if (aliased !== undefined && (isColumn ? refusesDoubt && this.expanding.size === 0 : others.length > 0)) {
      throw untranslated(`\`${names[0]}\` where it could mean two things`);
    }
    if (isColumn || aliased === undefined) {
      return fieldOf(this.from.fields, names);
    }
    return note(this.around, "alias", await this.itemValue(aliased, scope));
  }
}

function filtered(rows: string, condition: string | null): string {
  return condition === null ? rows : `${rows} where ${condition}`;
}

function defined(hoisted: Hoisted): string[] {
  return [...hoisted].map(([sql, column]) => `${sql} as ${column.sql}`);
}

/** The column that a number in GROUP BY or ORDER BY stands for, counted from 1. */
export function positionOf(expression: Expression): number {
  const isNumber = expression.class === "CONSTANT" && expression.value.type.id === "INTEGER";
  return isNumber ? Number(expression.value.value) : Number.NaN;
}

function hasColumn(expression: Expression): boolean {
  return findAll(expression, isExpression).some((part) => part.class === "COLUMN_REF");
}

function hasAggregate(expression: Expression): boolean {
  return findAll(expression, isCall).some((call) => isAggregate(call.function_name.toLowerCase()));
}
