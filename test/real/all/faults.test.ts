import { describe } from 'vitest';
import { useBroker } from '../../dialects/contract/harness.js';
import { faultSuite } from '../../faults/suite.js';

// `npm test` has run it on the sandbox.
describe.skipIf(process.env.TEST_BROKER === 'sandbox')('faults', () => faultSuite(useBroker()));
