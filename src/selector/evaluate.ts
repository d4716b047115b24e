import { isLike } from './like.js';
import { calculate, compare, not } from './operators.js';
import type { Expression, Lookup, Value } from './types.js';

/** AND, which false decides, or OR, which true decides. */
function junction(decisive: boolean, operands: readonly Expression[], lookup: Lookup): boolean | null {
  let result: boolean | null = !decisive;
  for (const operand of operands) {
    const value = compute(operand, lookup);
    if (value === decisive) return decisive;
    if (value !== !decisive) result = null;
  }
  return result;
}

function isBetween(value: Value, low: Value, high: Value): boolean | null {
  const [above, below] = [compare('>=', value, low), compare('<=', value, high)];
  return above === false || below === false ? false : above && below;
}

function isAmong(value: Value, choices: readonly Value[], negated: boolean): boolean | null {
  if (choices.some((choice) => compare('=', value, choice))) return !negated;
  if (value === null || choices.includes(null)) return null;
  return negated && choices.every((choice) => compare('<>', value, choice));
}

function compute(node: Expression, lookup: Lookup): Value {
  switch (node.kind) {
    case 'literal':
      return node.value;
    case 'identifier': {
      const value = lookup(node.name) ?? null;
      return typeof value === 'number' && Number.isSafeInteger(value) ? BigInt(value) : value;
    }
    case 'and':
    case 'or':
      return junction(node.kind === 'or', node.operands, lookup);
    case 'not':
      return not(compute(node.operand, lookup));
    case 'sign':
      return calculate(node.operator, 0n, compute(node.operand, lookup));
    case 'arithmetic':
      return node.steps.reduce<Value>(
        (total, { operator, operand }) => calculate(operator, total, compute(operand, lookup)),
        compute(node.first, lookup),
      );
    case 'compare':
      return compare(node.operator, compute(node.operand, lookup), compute(node.other, lookup));
    case 'is-null':
      return (compute(node.operand, lookup) === null) !== node.negated;
    case 'between': {
      const inside = isBetween(compute(node.operand, lookup), compute(node.low, lookup), compute(node.high, lookup));
      return node.negated ? not(inside) : inside;
    }
    case 'in': {
      const choices = node.choices.map((choice) => compute(choice, lookup));
      return isAmong(compute(node.operand, lookup), choices, node.negated);
    }
    case 'like': {
      const value = compute(node.operand, lookup);
      return typeof value === 'string' ? isLike(value, node) !== node.negated : null;
    }
  }
}

/** The value of an expression; null when unknown. An integer is a `bigint` only if a `number` cannot hold it. */
export function evaluate(expression: Expression, lookup: Lookup): Value {
  const value = compute(expression, lookup);
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Whether a condition is true. One that is unknown does not match. */
export function matches(expression: Expression, lookup: Lookup): boolean {
  return compute(expression, lookup) === true;
}
