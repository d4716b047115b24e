import type { Dialect } from '../dialect.js';
import { plain } from '../plain.js';

export const activemq: Dialect = { ...plain, name: 'activemq', recognises: () => false };
