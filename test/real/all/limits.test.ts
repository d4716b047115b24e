import { useBroker } from '../../dialects/contract/harness.js';
import { limitFaults } from '../../faults/limits.js';

// A stock qpidd queue holds 100 MiB in all, and the time that qpidd takes grows with the square of a message's size.
limitFaults(useBroker(), process.env.TEST_BROKER === 'qpidd' ? 10 : 100);
