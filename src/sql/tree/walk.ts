import type { Call, Expression, Query, Table } from "./nodes.ts";

type Field = Readonly<{ key: string; value: unknown; depth: number }>;

/**
 * Visits every field after those within it, and `root` last, and stays out of the values that `isClosed` accepts.
 * It knows no kind of node, so it misses none that a newer DuckDB adds. It does not recurse, since trees can be deep.
 */
export function walk(root: object, visit: (field: Field) => void, isClosed?: (value: object) => boolean): void {
  const open = (key: string, value: object) => ({ key, value, keysLeft: Object.keys(value).reverse() });
  const path = [open("", root)];
  for (let parent = path.at(-1); parent; parent = path.at(-1)) {
    const key = parent.keysLeft.pop();
    const value: unknown = key && Reflect.get(parent.value, key);
    if (key === undefined) {
      path.pop();
      visit({ key: parent.key, value: parent.value, depth: path.length });
    } else if (isObject(value) && !isClosed?.(value)) {
      path.push(open(key, value));
    } else {
      visit({ key, value, depth: path.length });
    }
  }
}

/** The nodes of one sort in a piece of the tree, itself included, the outermost first. */
export function findAll<Node>(root: object, isWanted: (value: unknown) => value is Node): Node[] {
  const found: Field[] = [];
  walk(root, (field) => isWanted(field.value) && found.push(field));
  found.sort((first, second) => first.depth - second.depth);
  return found.map(({ value }) => value).filter(isWanted);
}

/** The expressions directly inside a piece of the tree, under whatever keys. */
export function partsOf(piece: object): Expression[] {
  const parts: Expression[] = [];
  walk(piece, ({ value }) => value !== piece && isExpression(value) && parts.push(value), isExpression);
  return parts;
}

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

export const isQuery = (value: unknown): value is Query => isObject(value) && "cte_map" in value;
export const isTable = (value: unknown): value is Table => isObject(value) && "sample" in value && "alias" in value;
export const isExpression = (value: unknown): value is Expression => isObject(value) && "class" in value;
export const isCall = (value: unknown): value is Call => isObject(value) && "function_name" in value;
