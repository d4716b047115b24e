import { MessagingError } from '../support/errors.js';
import { readTextFile } from '../support/text-file.js';
import { parseFailover } from './java-url.js';
import { checkOptions, type Options, type RawOption, type Warn } from './options.js';
import type { ConnectionRequest, WrittenUrl } from './types.js';

/** `failover='roundrobin?cyclecount='2''` as two options. */
export function failoverOptions(failover: WrittenUrl['failover']): RawOption[] {
  return failover ? [['failover', failover.method], ...Object.entries(failover.options)] : [];
}

function fromPairs(flag: string, pairs: readonly string[] = []): RawOption[] {
  return pairs.flatMap((pair): RawOption[] => {
    const cut = pair.indexOf('=');
    if (cut < 1) throw new MessagingError('input', `${flag} takes NAME=VALUE, as in ${flag} heartbeat=5`);
    const [name, value] = [pair.slice(0, cut), pair.slice(cut + 1).replace(/^'(.*)'$/s, '$1')];
    return name === 'failover' ? failoverOptions(parseFailover(value)) : [[name, value]];
  });
}

async function readPassword(path: string): Promise<string> {
  const [password] = (await readTextFile(path, 'the password file')).split(/[\r\n]/, 1);
  if (!password) throw new MessagingError('input', `the first line of the password file ${path} is empty`);
  return password;
}

async function fromFlags(request: ConnectionRequest): Promise<RawOption[]> {
  const { passwordFile, reconnectLimit } = request;
  const flags = {
    username: request.username,
    password: request.password ?? (passwordFile === undefined ? undefined : await readPassword(passwordFile)),
    sasl_mechs: request.saslMechanism,
    trust_store: request.sslCa,
    key_store: request.sslCertificate,
    client_cert_priv_key_path: request.sslKey,
    reconnect: request.reconnect,
    // The flag comes from the Python tools, where 0 sets no limit. In the C++ option it allows no retry.
    reconnect_limit: reconnectLimit === 0 ? -1 : reconnectLimit,
    reconnect_interval: request.reconnectInterval,
  };
  return Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
}

/** All that the request says beside its URL. A dedicated flag wins over a general one. */
export async function requestOptions(request: ConnectionRequest, warn: Warn): Promise<Options> {
  const map = request.connectionOptions?.trim();
  return {
    ...checkOptions(map ? (await import('./option-map.js')).readOptionMap(map) : [], warn),
    ...checkOptions(fromPairs('--con-option', request.conOption), warn),
    ...checkOptions(fromPairs('--broker-option', request.brokerOption), warn),
    ...checkOptions(await fromFlags(request), warn),
  };
}
