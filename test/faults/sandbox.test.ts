import { useBroker } from '../dialects/contract/harness.js';
import { useSandbox } from '../support/sandbox.js';
import { limitFaults } from './limits.js';
import { faultSuite } from './suite.js';

useSandbox();
const on = useBroker();
faultSuite(on);
limitFaults(on, 8);
