import type { Query } from "../../sql/tree/nodes.ts";
import { withCtes } from "./from.ts";
import type { Scope } from "./scope.ts";
import { traceSelect } from "./select.ts";
import {
  eitherOf,
  type Field,
  fieldNamed,
  type Origin,
  POSITIONS_UNKNOWN,
  type Shape,
  unknownOrigin,
  unknownShape,
  withColumnAliases,
  withDistinctNames,
} from "./shape.ts";

/** The columns of a model's query, each traced to columns of the nodes that `findNode` recognises. */
export function traceModel(query: Query, findNode: Scope["findNode"]): Shape {
  return withDistinctNames(traceQuery(query, { findNode, traceQuery, ctes: new Map(), levels: [] }));
}

function traceQuery(query: Query, outer: Scope): Shape {
  const scope = withCtes(query, outer);
  switch (query.type) {
    case "SELECT_NODE":
      return traceSelect(query, scope);
    case "SET_OPERATION_NODE":
      return traceSetOperation(query, scope);
    case "RECURSIVE_CTE_NODE":
      return traceRecursion(query, scope);
    default:
      return unknownShape("this kind of query is not traced");
  }
}

function traceSetOperation(operation: Query<"SET_OPERATION_NODE">, scope: Scope): Shape {
  const left = traceQuery(operation.left, scope);
  if (operation.setop_type === "EXCEPT") {
    // The right side only takes rows away, as a WHERE does.
    return left;
  }
  const right = traceQuery(operation.right, scope);
  return operation.setop_type === "UNION_BY_NAME" ? unionByName(left, right) : unionByPosition(left, right);
}

function unionByPosition(left: Shape, right: Shape): Shape {
  const areAligned = !left.others && !right.others && left.fields.length === right.fields.length;
  const join = (origin: Origin, other: Field | undefined): Origin =>
    eitherOf([origin, (areAligned && other?.origin) || unknownOrigin(POSITIONS_UNKNOWN)]);
  const { others } = left;
  return {
    fields: left.fields.map(({ name, origin }, index) => ({ name, origin: join(origin, right.fields[index]) })),
    others: others && ((name) => join(others(name), undefined)),
  };
}

function unionByName(left: Shape, right: Shape): Shape {
  const doubt = unknownOrigin("a side of the UNION BY NAME has columns whose names are not known");
  const counterpart = (name: string | undefined, side: Shape): Origin[] => {
    const origin = name === undefined ? doubt : fieldNamed(side.fields, name)?.origin;
    return origin ? [origin] : side.others ? [doubt] : [];
  };
  const joined = ({ name, origin }: Field, side: Shape): Field => ({
    name,
    origin: eitherOf([origin, ...counterpart(name, side)]),
  });
  const added = right.fields.filter(({ name }) => !fieldNamed(left.fields, name ?? ""));
  return {
    fields: [...left.fields.map((field) => joined(field, right)), ...added.map((field) => joined(field, left))],
    others: left.others && right.others ? () => doubt : (left.others ?? right.others),
  };
}

/** Each round may carry an input to one more column, so it goes on until nothing changes. */
function traceRecursion(query: Query<"RECURSIVE_CTE_NODE">, scope: Scope): Shape {
  const summary = ({ fields }: Shape): string =>
    fields.map(({ origin }) => `${origin.inputs.length} ${origin.isCopy} ${origin.unknown}`).join();
  let shape = withColumnAliases(traceQuery(query.left, scope), query.aliases);
  let before: string;
  do {
    before = summary(shape);
    const ctes = new Map(scope.ctes).set(query.cte_name.toLowerCase(), shape);
    shape = unionByPosition(shape, traceQuery(query.right, { ...scope, ctes }));
  } while (summary(shape) !== before);
  return shape;
}
