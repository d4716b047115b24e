import { describe } from 'vitest';
import { executingFaults } from './executing.js';
import { forwardingFaults } from './forwarding.js';
import { printingFaults } from './printing.js';
import { reconnectingFaults } from './reconnecting.js';

/** Sends numbered messages through each fault, and counts those missing and duplicated, on any broker. */
export function faultSuite(on) {
  describe('printing', printingFaults);
  describe('--exec', () => executingFaults(on));
  describe('--forward', () => forwardingFaults(on));
  describe('a lost connection', () => reconnectingFaults(on));
}
