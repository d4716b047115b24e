import { Context } from '../shared/context.js';
import { runProgram } from '../shared/program.js';
import { defineSpout, type SpoutOptions } from './options.js';
import { spout } from './spout.js';

const program = defineSpout();
const context = new Context('spout');
runProgram(program, context, () => spout(program.args, program.opts<SpoutOptions>(), context));
