import { incidentTests } from '../browse/incident.js';

incidentTests();
