import { Context } from '../shared/context.js';
import { runProgram } from '../shared/program.js';
import { drain } from './drain.js';
import { type DrainOptions, defineDrain } from './options.js';

const program = defineDrain();
const context = new Context('drain');
runProgram(program, context, () => drain(program.args, program.opts<DrainOptions>(), context));
