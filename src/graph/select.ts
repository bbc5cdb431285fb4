import type { ProjectNode } from "../project/manifest.ts";
import { Evaluator } from "./selection/evaluate.ts";
import { type Expression, parseArguments, parseCriterion } from "./selection/expression.ts";
import { type ResourceType, wantedTypes } from "./selection/resource-types.ts";
import type { SelectionScope } from "./selection/scope.ts";
import { readSelectors, type Selectors } from "./selection/selectors.ts";

/**
 * The unique ids that the command's flags select, in the manifest's order. `resourceTypes` are those that the command
 * takes when `--resource-type` is not given. Warns of each argument that matches nothing, but not of an empty result.
 */
export function selectNodes(scope: SelectionScope, resourceTypes: readonly ResourceType[]): Set<string> {
  const { command, flags } = scope.invocation;
  const types = wantedTypes(resourceTypes, command, flags);
  const selectors = readSelectors(scope.project, scope.invocation);
  const expression = requestedExpression(scope, selectors);
  const chosen = expression && new Evaluator(scope, selectors).evaluate(expression).chosen;
  const selected = new Set<string>();
  for (const [id, node] of scope.manifest.nodes) {
    if (types.has(node.resourceType) && (chosen?.has(id) ?? true) && (command === "list" || !isBlank(node))) {
      selected.add(id);
    }
  }
  return selected;
}

/** Undefined stands for every node. */
function requestedExpression({ invocation }: SelectionScope, selectors: Selectors): Expression | undefined {
  const { selector, select = [], exclude = [] } = invocation.flags;
  const hasArguments = select.length + exclude.length > 0;
  if (selector !== undefined) {
    if (hasArguments) {
      invocation.warn({
        message: "--select and --exclude have no effect beside --selector",
        hint: `to combine them, write --select selector:${selector}`,
      });
    }
    return selectors.named(selector);
  }
  if (hasArguments) {
    const everything: Expression = { kind: "union", parts: ["fqn:*", "source:*"].map(parseCriterion) };
    const included = select.length > 0 ? parseArguments(select) : everything;
    return { kind: "difference", parts: [included, parseArguments(exclude)] };
  }
  if (selectors.defaultName === undefined) {
    return undefined;
  }
  invocation.log("info", `Using the default selector ${selectors.defaultName}`);
  return selectors.named(selectors.defaultName);
}

/** A file with nothing in it is listed, but never run. */
export function isBlank(node: ProjectNode): boolean {
  return "code" in node && node.code.file.text.slice(node.code.start, node.code.end).trim() === "";
}
