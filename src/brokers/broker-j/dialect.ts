import type { Dialect } from '../dialect.js';
import { plain } from '../plain.js';

export const brokerJ: Dialect = { ...plain, name: 'broker-j', recognises: () => false };
