/**
 * DuckDB's parse tree, under the names that `json_serialize_sql` gives. A name that was not written is "", a list is
 * empty, and a clause is null. Nothing is bound: an aggregate looks like any call, and `current_date` like a column.
 */

/** A node of one of the kinds in `Kinds`, whose name is in the field `Tag`. */
type OneOf<Kinds, Tag extends string, Of extends keyof Kinds, Shared> = {
  [Kind in Of]: Readonly<Record<Tag, Kind>> & Readonly<Shared & Kinds[Kind]>;
}[Of];

type List<Item> = readonly Readonly<Item>[];

export type Query<Of extends keyof Queries = keyof Queries> = OneOf<Queries, "type", Of, QueryClauses>;

export type Table<Of extends keyof Tables = keyof Tables> = OneOf<Tables, "type", Of, TableClauses>;

export type ExpressionClass = keyof Expressions;

/** `type` tells the operators of a class apart, such as `COMPARE_EQUAL` and `OPERATOR_NOT`. */
export type Expression<Of extends ExpressionClass = ExpressionClass> = OneOf<Expressions, "class", Of, Labels>;

export type Call = Expression<"FUNCTION" | "WINDOW">;

export type Modifier<Of extends keyof Modifiers = keyof Modifiers> = OneOf<Modifiers, "type", Of, unknown>;

export type Statement = Readonly<{ node: Query }>;

type Cte = Readonly<{ aliases: List<string>; query: Statement; key_targets: List<Expression> }>;
type QueryClauses = { modifiers: List<Modifier>; cte_map: { readonly map: List<{ key: string; value: Cte }> } };

interface Queries {
  SELECT_NODE: {
    select_list: List<Expression>;
    from_table: Table;
    where_clause: Expression | null;
    group_expressions: List<Expression>;
    /** Positions in `group_expressions`. A plain GROUP BY has one set. */
    group_sets: List<List<number>>;
    /** GROUP BY ALL is `FORCE_AGGREGATES`. */
    aggregate_handling: "STANDARD_HANDLING" | "NO_AGGREGATES_ALLOWED" | "FORCE_AGGREGATES";
    having: Expression | null;
    qualify: Expression | null;
    sample: object | null;
  };
  SET_OPERATION_NODE: { left: Query; right: Query; setop_type: SetOperator; setop_all: boolean };
  RECURSIVE_CTE_NODE: { left: Query; right: Query; cte_name: string; aliases: List<string>; union_all: boolean };
}

type SetOperator = "UNION" | "UNION_BY_NAME" | "EXCEPT" | "INTERSECT";

interface Modifiers {
  DISTINCT_MODIFIER: { distinct_on_targets: List<Expression> };
  ORDER_MODIFIER: { orders: List<Ordering> };
  LIMIT_MODIFIER: { limit: Expression | null; offset: Expression | null };
  LIMIT_PERCENT_MODIFIER: Modifiers["LIMIT_MODIFIER"];
}

export interface Ordering {
  readonly type: "ORDER_DEFAULT" | "ASCENDING" | "DESCENDING";
  readonly null_order: "ORDER_DEFAULT" | "NULLS FIRST" | "NULLS LAST";
  readonly expression: Expression;
}

type TableClauses = { alias: string; sample: object | null };
type TableName = { catalog_name: string; schema_name: string; table_name: string };
type ColumnAliases = { column_name_alias: List<string> };

interface Tables {
  EMPTY: unknown;
  BASE_TABLE: ColumnAliases & TableName & { at_clause: object | null };
  SUBQUERY: ColumnAliases & { subquery: Statement };
  TABLE_FUNCTION: ColumnAliases & { function: Expression<"FUNCTION">; with_ordinality: `WITH${"" | "OUT"}_ORDINALITY` };
  JOIN: {
    left: Table;
    right: Table;
    join_type: "INNER" | "LEFT" | "RIGHT" | "FULL" | "SEMI" | "ANTI";
    ref_type: "REGULAR" | "NATURAL" | "CROSS" | "POSITIONAL" | "ASOF";
    condition: Expression | null;
    using_columns: List<string>;
  };
  /** VALUES. */
  EXPRESSION_LIST: { values: List<List<Expression>> };
  PIVOT: ColumnAliases & { source: Table; aggregates: List<Expression>; groups: List<string> };
  /** DESCRIBE, SUMMARIZE and SHOW. */
  SHOW_REF: TableName & { query: Query | null };
}

type Labels = { type: string; alias: string };

/** In `t.name.upper()`, the parser takes `t` for the catalog and `name` for the schema. */
type CallParts = {
  catalog: string;
  schema: string;
  function_name: string;
  children: List<Expression>;
  distinct: boolean;
};

interface Expressions {
  COLUMN_REF: { column_names: List<string> };
  POSITIONAL_REFERENCE: { index: number };
  PARAMETER: { identifier: string };
  DEFAULT: unknown;
  /** A number or a boolean is text here, so that no digit is lost. A number of 128 bits is an object. */
  CONSTANT: { value: Readonly<{ type: LogicalType; is_null: boolean; value?: string | object }> };
  CAST: { child: Expression; cast_type: LogicalType; try_cast: boolean };
  COLLATE: { child: Expression; collation: string };
  COMPARISON: { left: Expression; right: Expression };
  CONJUNCTION: { children: List<Expression> };
  OPERATOR: { children: List<Expression> };
  BETWEEN: { input: Expression; lower: Expression; upper: Expression };
  CASE: { case_checks: List<{ when_expr: Expression; then_expr: Expression }>; else_expr: Expression };
  /** Also JSON's arrow, which only binding tells apart. */
  LAMBDA: { lhs: Expression; expr: Expression };
  FUNCTION: CallParts & { filter: Expression | null; order_bys: Modifier<"ORDER_MODIFIER"> };
  WINDOW: CallParts & Window;
  /** IN is `ANY`, and `child` is its left side. */
  SUBQUERY: { subquery_type: "SCALAR" | "EXISTS" | "ANY"; subquery: Statement; child: Expression | null };
  STAR: {
    relation_name: string;
    /** It is written `COLUMNS(expr)`, or is the ALL of ORDER BY. */
    columns: boolean;
    expr: Expression | null;
    exclude_list: List<string>;
    qualified_exclude_list: List<QualifiedColumn>;
    replace_list: List<{ key: string; value: Expression }>;
    rename_list: List<{ key: QualifiedColumn; value: string }>;
  };
}

interface Window {
  partitions: List<Expression>;
  orders: List<Ordering>;
  start: FrameBound;
  start_expr: Expression | null;
  end: FrameBound;
  end_expr: Expression | null;
  exclude_clause: "NO_OTHER" | "CURRENT_ROW" | "GROUP" | "TIES";
  /** The second and third arguments of `lead` and `lag`, which are not among the children. */
  offset_expr: Expression | null;
  default_expr: Expression | null;
  filter_expr: Expression | null;
  arg_orders: List<Ordering>;
  ignore_nulls: boolean;
}

type Direction = "PRECEDING" | "FOLLOWING";
type FrameBound = `UNBOUNDED_${Direction}` | `${"CURRENT_ROW" | `EXPR_${Direction}`}_${"ROWS" | "RANGE" | "GROUPS"}`;

export type QualifiedColumn = Readonly<{ table: string; column: string }>;

export interface LogicalType {
  readonly id: string;
  readonly type_info: Readonly<{ alias: string; width?: number; scale?: number }> | null;
}
