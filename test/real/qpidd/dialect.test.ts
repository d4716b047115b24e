import { useBroker } from '../../dialects/contract/harness.js';
import { qpiddContract } from '../../dialects/contract/qpidd.js';

qpiddContract(useBroker());
