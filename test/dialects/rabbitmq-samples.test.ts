import { expect, test } from 'vitest';
import { sampledBytes } from '../../src/brokers/rabbitmq/update.js';

test.concurrent.each([
  ['missing', undefined],
  ['still those of the sample before', 0],
])("a queue's bytes are waited for when the count has come and they are %s", async (_, early) => {
  const api = { find: async () => ({ messages: 3, message_bytes: 120 }) };
  expect(await sampledBytes(api, { name: 'q', messages: 3, message_bytes: early }, 3)).toBe(120);
});
