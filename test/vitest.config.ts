import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// `npm test` needs only Node. What needs a real broker or a foreign client is in test/real, run by test/brokers/all.
export default defineConfig({
  root: fileURLToPath(new URL('..', import.meta.url)),
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/real/**'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
  },
});
