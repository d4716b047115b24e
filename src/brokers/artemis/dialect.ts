import type { Dialect } from '../dialect.js';
import { plain } from '../plain.js';

export const artemis: Dialect = { ...plain, name: 'artemis', recognises: () => false };
