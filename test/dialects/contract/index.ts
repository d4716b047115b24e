import { describe } from 'vitest';
import { featureContract } from './features.js';
import { linkContract } from './links.js';
import { nodeContract } from './nodes.js';

/** What every dialect promises, whichever broker `on` is connected to. */
export function dialectContract(on) {
  describe('nodes', () => nodeContract(on));
  describe('features', () => featureContract(on));
  describe('links', () => linkContract(on));
}
