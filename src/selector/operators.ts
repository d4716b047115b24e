import type { Arithmetic, Comparison, Value } from './types.js';

function isNumeric(value: Value): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

function exact(operator: Arithmetic, left: bigint, right: bigint): bigint | null {
  if (operator === '/') return right === 0n ? null : left / right;
  return BigInt.asIntN(64, operator === '+' ? left + right : operator === '-' ? left - right : left * right);
}

function approximate(operator: Arithmetic, left: number, right: number): number {
  if (operator === '/') return left / right;
  return operator === '+' ? left + right : operator === '-' ? left - right : left * right;
}

/** Java's arithmetic: 64-bit integers unless either side is approximate. Anything but two numbers gives unknown. */
export function calculate(operator: Arithmetic, left: Value, right: Value): Value {
  if (!isNumeric(left) || !isNumeric(right)) return null;
  if (typeof left === 'bigint' && typeof right === 'bigint') return exact(operator, left, right);
  return approximate(operator, Number(left), Number(right));
}

function holds<T extends string | number | bigint>(operator: Comparison, left: T, right: T): boolean {
  switch (operator) {
    case '=':
      return left === right;
    case '<>':
      return left !== right;
    case '<':
      return left < right;
    case '<=':
      return left <= right;
    case '>':
      return left > right;
    case '>=':
      return left >= right;
  }
}

/** Unknown when either side is; false for values of unlike types, even under `<>`, as JMS has it. */
export function compare(operator: Comparison, left: Value, right: Value): boolean | null {
  if (left === null || right === null) return null;
  if (typeof left === 'bigint' && typeof right === 'bigint') return holds(operator, left, right);
  if (isNumeric(left) && isNumeric(right)) return holds(operator, Number(left), Number(right));
  if (typeof left === 'string' && typeof right === 'string') return holds(operator, left, right);
  if (typeof left !== 'boolean' || typeof right !== 'boolean') return false;
  return operator === '=' ? left === right : operator === '<>' && left !== right;
}

export function not(value: Value): boolean | null {
  return typeof value === 'boolean' ? !value : null;
}
