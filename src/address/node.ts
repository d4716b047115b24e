import { readArguments } from './queue-arguments.js';
import { Section } from './section.js';
import { fault, plainMapOf, type Tree } from './tree.js';
import type { AddressBinding, Declaration, NodeOptions, NodeType } from './types.js';
import { flag, label, listOf, map, oneOf, type Reader, text } from './values.js';

const standardType = oneOf('direct', 'topic', 'fanout', 'headers', 'xml');

/** A type that a broker's plugin adds is named `x-...`. */
const exchangeType: Reader<string> = (value, name) =>
  text(value, name).startsWith('x-') ? text(value, name) : standardType(value, name);

export function readDeclaration(declare: Section, type: NodeType | undefined, warnings: string[]): Declaration {
  return {
    type: declare.get('type', exchangeType),
    autoDelete: declare.get('auto-delete', flag),
    exclusive: declare.get('exclusive', flag),
    alternateExchange: declare.get('alternate-exchange', text) || undefined,
    arguments: readArguments(declare.get('arguments', map), type, warnings),
  };
}

export function readBinding(binding: Section): AddressBinding {
  return {
    exchange: binding.get('exchange', label),
    queue: binding.get('queue', label),
    key: binding.get('key', text) ?? '',
    arguments: plainMapOf(binding.get('arguments', map)),
  };
}

/** The node can stand in for only one end of a binding, and only for the end of its own type. */
function readNodeBinding(tree: Tree, type: NodeType | undefined): AddressBinding {
  const binding = readBinding(Section.of('node.x-bindings', tree));
  if (binding.queue === undefined && type === 'topic') throw fault("a binding of a topic needs a 'queue'", tree);
  if (binding.exchange === undefined && (type === 'queue' || binding.queue === undefined)) {
    throw fault(`this binding needs an 'exchange'${type ? '' : " or a 'queue'"}`, tree);
  }
  return binding;
}

export function readNode(node: Section, warnings: string[]): NodeOptions {
  const declare = node.section('x-declare');
  const type = node.get('type', oneOf<NodeType>('queue', 'topic')) ?? declare.get('type', (): NodeType => 'topic');
  if (type === 'queue')
    declare.forbid('type', "a queue has no exchange type; remove it, or make the node's type topic");
  if (type === 'topic' && declare.get('exclusive', flag)) {
    declare.forbid('exclusive', "a topic cannot be exclusive; for its subscription queue, use link's x-declare");
  }
  return {
    type,
    durable: node.get('durable', flag),
    declare: readDeclaration(declare, type, warnings),
    bindings:
      node.get(
        'x-bindings',
        listOf((tree) => readNodeBinding(tree, type)),
      ) ?? [],
    capabilities: node.get('capabilities', listOf(label)) ?? [],
    properties: plainMapOf(node.get('properties', map)),
  };
}
