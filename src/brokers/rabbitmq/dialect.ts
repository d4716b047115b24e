import type { Dialect } from '../dialect.js';
import { plain } from '../plain.js';

export const rabbitmq3: Dialect = { ...plain, name: 'rabbitmq', recognises: () => false };
export const rabbitmq4: Dialect = { ...plain, name: 'rabbitmq-4', recognises: () => false };
