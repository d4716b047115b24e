import type { Dialect } from '../dialect.js';
import { plain } from '../plain.js';

export const qpidd: Dialect = { ...plain, name: 'qpidd', recognises: () => false };
