import { useBroker } from '../../dialects/contract/harness.js';
import { faultSuite } from '../../faults/suite.js';

faultSuite(useBroker());
