import { expect, test } from 'vitest';
import { CreditWindow } from '../../src/client/receiving/credit-window.js';

test('credit is not topped up for each message, and never falls far short of the window', () => {
  const window = new CreditWindow(1024);
  for (let arrived = 0; arrived < 2000; arrived++) window.note(100);
  expect([1023, 993, 992, 0].map((committed) => window.room(committed, Infinity))).toEqual([0, 0, 32, 1024]);
});
