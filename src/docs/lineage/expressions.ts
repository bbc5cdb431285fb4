import type { Expression } from "../../sql/tree/nodes.ts";
import { partsOf } from "../../sql/tree/walk.ts";
import { traceFrom, withCtes } from "./from.ts";
import { findName, resolveName, type Scope, within } from "./scope.ts";
import { computedFrom, isSameName, type Origin, POSITIONS_UNKNOWN, unknownOrigin } from "./shape.ts";

/** Anywhere else, `a -> b` is JSON's arrow. */
const TAKES_LAMBDA = /^((list|array)_)?(transform|apply|filter|reduce)$/i;
export const PATTERN_OF_COLUMNS = "COLUMNS() and patterns on * are not traced";

/** A value comes from every column that its expression names, those of CASE, FILTER and OVER too. */
export function traceExpression(expression: Expression, scope: Scope): Origin {
  switch (expression.class) {
    case "COLUMN_REF":
      return resolveName(expression.column_names, scope);
    case "POSITIONAL_REFERENCE": {
      const from = scope.levels[0]?.from;
      const field = from?.others ? undefined : from?.tables.flatMap(({ shape }) => shape.fields)[expression.index - 1];
      return field?.origin ?? unknownOrigin(POSITIONS_UNKNOWN);
    }
    case "STAR":
      return unknownOrigin(PATTERN_OF_COLUMNS);
    case "SUBQUERY":
      return traceSubquery(expression, scope);
    case "FUNCTION":
      return traceCall(expression, scope);
    default:
      return traceAll(partsOf(expression), scope);
  }
}

export function traceAll(expressions: readonly Expression[], scope: Scope): Origin {
  return computedFrom(expressions.map((expression) => traceExpression(expression, scope)));
}

function traceCall(call: Expression<"FUNCTION">, scope: Scope): Origin {
  const takesLambda = TAKES_LAMBDA.test(call.function_name);
  const origins = partsOf(call).map((part) => {
    const isLambda = takesLambda && part.class === "LAMBDA" && part === call.children[hasReceiver(call) ? 0 : 1];
    return isLambda ? traceLambda(part, scope) : traceExpression(part, scope);
  });
  const receiver = hasReceiver(call) ? findName([call.catalog, call.schema].filter(Boolean), scope) : undefined;
  return computedFrom(receiver ? [receiver, ...origins] : origins);
}

/** Whether it may be written `column.function()`. The parser itself puts `main` before calls that it makes up. */
function hasReceiver({ schema }: Expression<"FUNCTION">): boolean {
  return schema !== "" && !isSameName(schema, "main");
}

function traceLambda({ lhs, expr }: Expression<"LAMBDA">, scope: Scope): Origin {
  const parameters = [lhs, ...partsOf(lhs)].filter((part) => part.class === "COLUMN_REF");
  const fields = parameters.map(({ column_names: [name] }) => ({ name, origin: computedFrom([]) }));
  return traceExpression(expr, within(scope, { from: { fields, tables: [] } }));
}

/** Its WHERE is part of the expression, and is all that an EXISTS depends on. */
function traceSubquery({ subquery: { node }, subquery_type, child }: Expression<"SUBQUERY">, scope: Scope): Origin {
  const origins = child ? [traceExpression(child, scope)] : [];
  if (subquery_type !== "EXISTS") {
    const { fields, others } = scope.traceQuery(node, scope);
    origins.push(...fields.map(({ origin }) => origin));
    origins.push(...(others ? [unknownOrigin("the columns of a subquery are not known")] : []));
  }
  if (node.type === "SELECT_NODE" && node.where_clause) {
    const inner = withCtes(node, scope);
    origins.push(traceExpression(node.where_clause, within(inner, { from: traceFrom(node.from_table, inner) })));
  }
  return computedFrom(origins);
}
